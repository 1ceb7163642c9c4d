import numpy as np
import pytest
from matplotlib.lines import AxLine

from benchmarks.cohorts import TIME_MS, bump, noise_uv, write_cohort
from edge_app.cohort.classifiers.classify import classify
from edge_app.cohort.compare import compare
from edge_app.cohort.subjects import load_cohort
from edge_app.report.cohort_plots import classification_figure, comparison_figure

# A name that Matplotlib would take for a broken formula, and leave out of a legend.
PATIENTS = r"_$\ill$"


@pytest.fixture
def manifest(tmp_path):
    uv = 0.3 * noise_uv((16, 2), 0) + bump(TIME_MS, 5, 6)
    uv[8:] += 0.6 * bump(TIME_MS, 7, 8)
    return write_cohort(tmp_path, uv, ["well"] * 8 + [PATIENTS] * 8)


def classified(manifest, method):
    found = classify(load_cohort(manifest), method=method, control="well", permutations=20)
    return found, classification_figure(found).axes


def shades(ax, time_ms):
    return any(0 < time_ms - patch.get_x() < patch.get_width() for patch in ax.patches)


def test_a_comparison_shades_the_spans_on_the_median_curves(manifest):
    raw, mms = comparison_figure(compare(manifest, permutations=50)).axes[:2]
    assert shades(raw, 7.5) and shades(mms, 7.5) and "MMS" in mms.get_title()
    assert len(raw.lines) == len(raw.get_legend().get_texts()) == 2


def test_traits_are_drawn_beside_each_subjects_held_out_score(manifest):
    found, (scores, curves, *_) = classified(manifest, "traits")
    drawn = np.vstack([dots.get_offsets() for dots in scores.collections[::2]])[:, 1]
    assert sorted(drawn) == sorted(found.scores[PATIENTS]) and shades(curves, 7.5)


def test_the_discriminant_line_parts_the_groups_and_the_ellipse_holds_the_controls(manifest):
    _, (_, plane, ellipse, _) = classified(manifest, "lda")
    [line] = [line for line in plane.lines if isinstance(line, AxLine)]
    (x, y), (to_x, to_y) = line.get_xy1(), line.get_xy2()
    well, ill = ((d.get_offsets() - (x, y)) @ (y - to_y, to_x - x) > 0 for d in plane.collections)
    assert len({*well}) == len({*ill}) == 1 and well[0] != ill[0]
    outline = ellipse.lines[0].get_path()
    inside = [outline.contains_points(dots.get_offsets()).sum() for dots in ellipse.collections]
    assert inside == [8, 0]


@pytest.mark.parametrize(
    "command", [["compare"], ["classify", "--method", "knn", "--control", "well"]]
)
def test_plot_writes_the_figure(manifest, wavefive, command):
    plot = manifest.with_name("plot.png")
    ran = wavefive("cohort", *command, manifest, "--permutations", 20, "--plot", plot)
    assert ran.code == 0 and plot.read_bytes().startswith(b"\x89PNG")
