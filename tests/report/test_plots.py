import xml.etree.ElementTree as ET

import numpy as np
import pytest

from edge_app.analysis.analyzer import analyze
from edge_app.analysis.options import Options
from edge_app.cohort.reference import build_reference
from edge_app.report.plots import figure_of, plot_result
from tests.analysis.curves import TIME_MS, USUAL_MS, abr_uv, loud_click, normals_uv, write_table
from wavefive_errors import InputError


def drawn(traces, options=None):
    options = options or Options()
    axes = figure_of(analyze(traces, options), options).get_axes()
    return {ax.get_title().split(",")[0]: ax for ax in axes}


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF")])
def test_analyze_draws_in_the_format_of_the_extension(wavefive, tmp_path, name, start):
    table = write_table(tmp_path / "t.csv", [abr_uv()])
    assert wavefive("analyze", table, "--plot", tmp_path / name).code == 0
    assert (tmp_path / name).read_bytes().startswith(start)


def test_panels_show_the_marks_the_mms_curves_the_spectra_and_the_ellipse(tmp_path):
    reference, _ = build_reference([write_table(tmp_path / "t.csv", normals_uv(12))])
    axes = drawn([loud_click(np.add(USUAL_MS, 0.9))], Options(reference=reference))
    marks_ms = {text.get_text(): text.xy[0] for text in axes["right ipsi"].texts}
    assert marks_ms == pytest.approx({"I": 2.4, "III": 4.47, "V": 6.43}, abs=0.05)
    labels = axes["Moving-minimum subtraction"].get_legend_handles_labels()[1]
    assert labels == ["W = 136", "W = 68", "W = 34"]
    assert axes["Periodogram"].lines and axes["Pseudo Wigner–Ville"].images
    points = {line.get_label(): line.get_xdata() for line in axes["95 % ellipse"].lines}
    assert len(points["normals"]) == 12 and points["outside"] == pytest.approx([0.9], abs=0.15)


def test_level_series_is_stacked_with_the_loudest_on_top():
    ax = drawn([loud_click(level_db=level_db) for level_db in (40, 80, 60)])["right ear"]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["80", "60", "40"]
    assert np.all(np.diff(ax.get_yticks()) < 0)


def test_odd_names_and_useless_traces_are_drawn_with_their_reasons(tmp_path):
    traces = [
        loud_click(name="$\\frac{$ 李雷\x00", uv=0 * TIME_MS),
        loud_click(time_ms=TIME_MS[:2] - 5, uv=np.array([0.0, 1.0]), step="2"),
    ]
    plot_result(analyze(traces), tmp_path / "a.svg")
    ET.parse(tmp_path / "a.svg")
    text = (tmp_path / "a.svg").read_text()
    assert "The average is flat" in text and "The trace is too short" in text


def test_traces_that_do_not_fit_are_counted():
    figure = figure_of(
        analyze([loud_click(name=str(k), step=str(k)) for k in range(11)]), Options()
    )
    assert "3 more traces are not drawn" in figure.get_supxlabel()


def test_unknown_extension_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.png, \.svg or \.pdf"):
        plot_result(analyze([loud_click()]), tmp_path / "a.gif")


def test_repeats_share_a_row_and_wave_v_lies_on_the_band_for_the_age():
    rng, five_ms = np.random.default_rng(0), {80: 6.3, 60: 6.8, 40: 7.5}
    traces = [
        loud_click(uv=abr_uv((1.6, ms - 2, ms)) + rng.normal(0, 0.02, 241), level_db=db)
        for db, ms in five_ms.items()
        for _ in range(5)
    ]
    axes = drawn([*traces, loud_click(level_db=30, response="absent")], Options(age_weeks=59))
    curves, chart = axes["right ear"], axes["Wave V against level\n± 3 SD"]
    assert [t.get_text() for t in curves.get_yticklabels()] == ["80 ×5", "60 ×5", "40 ×5", "30"]
    assert sum(len(line.get_xdata()) > 1 for line in curves.lines) == 3 * (5 + 1) + 1
    [marked] = [text for text in curves.texts if text.get_text() == "threshold"]
    assert marked.xy[1] == pytest.approx(curves.get_yticks()[1:3].mean())
    assert dict(chart.lines[0].get_xydata()) == pytest.approx(five_ms, abs=0.05)
    edge = chart.collections[0].get_paths()[0].vertices
    assert np.unique(edge[edge[:, 0] == 40, 1]).mean() == pytest.approx(7.40)


def test_the_spectra_keep_their_height_however_long_the_series():
    def height_in(levels):
        traces = [loud_click(level_db=90 - 4 * k, response="absent") for k in range(levels)]
        ax = drawn(traces)["Periodogram"]
        (figure := ax.get_figure(root=True)).draw_without_rendering()
        return ax.get_window_extent().height / figure.dpi

    assert height_in(20) == pytest.approx(height_in(3), rel=0.15)
