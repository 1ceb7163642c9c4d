"""Tables that could be taken for something else."""

import numpy as np
import pytest

from tests.formats import samples
from tests.formats.samples import UV, joined
from wavefive_errors import InputError

TIME_MS = samples.TIME_MS.round(2)
CURVES = [UV, UV / 2, UV / 4]
RATE = {"sample_rate_hz": 20_000}


def columns(*header_rows, of):
    return joined([*header_rows, *zip(*of, strict=True)])


def assert_curves(traces, curves=CURVES):
    assert np.array([trace.uv for trace in traces]) == pytest.approx(np.array(curves), abs=1e-6)
    assert all(trace.time_ms == pytest.approx(TIME_MS) for trace in traces)


def test_a_trace_a_row_needs_its_rate_and_is_then_not_read_sideways(read):
    rows = ([8000, db, *uv] for db, uv in zip((80, 70, 60), CURVES, strict=True))
    data = joined([["Freq(Hz)", "Level(dB)", *range(300)], *rows])
    with pytest.raises(InputError, match="--sample-rate-hz"):
        read(data)
    assert_curves(traces := read(data, **RATE).traces)
    assert [(t.stimulus, t.level_db) for t in traces] == [("tone 8000 Hz", k) for k in (80, 70, 60)]


def test_a_spoilt_first_cell_does_not_turn_samples_into_labels(read):
    uv = UV + samples.NOISE_UV
    along = joined([["Level", "#DIV/0!", *range(1, 300)], [80, *uv], [70, *uv / 2]])
    with pytest.raises(InputError, match="Column 2 looks like samples"):
        read(along, **RATE)
    assert_curves(read(along.replace("#DIV/0!", "0E+00"), **RATE).traces, [uv, uv / 2])
    with pytest.raises(InputError, match="Row 2, column 1 is no number"):
        read(columns(["a", "b"], of=[["n/a", *TIME_MS[1:]], uv]))


def test_a_level_may_be_spaced_in_any_way(read):
    header = ["time_ms", "80 dB SPL", "70  dB  SPL", "Level (dB SPL) 60"]
    traces = read(columns(header, of=[TIME_MS, *CURVES])).traces
    assert [trace.level_text for trace in traces] == ["80 dB SPL", "70 dB SPL", "60 dB SPL"]


@pytest.mark.parametrize("per_uv", [1, 1e-6])
def test_a_second_time_column_is_left_out_with_a_note(read, per_uv):
    data = columns(["Time", "Corrected", "A"], of=[TIME_MS, (TIME_MS - 0.9).round(2), UV * per_uv])
    contents = read(data)
    assert_curves(contents.traces, [UV])
    assert any("Column 2 holds other times" in note for note in contents.notes)


def test_levels_in_a_second_header_row_join_the_first(read):
    data = columns(
        ["time_ms", *["Left"] * 3], ["", "80 dB", "70 dB", "60 dB"], of=[TIME_MS, *CURVES]
    )
    assert_curves(traces := read(data).traces)
    assert [(t.ear, t.level_db) for t in traces] == [("left", 80), ("left", 70), ("left", 60)]


def test_two_header_rows_of_numbers_are_no_samples(read):
    data = columns(["", 4000, 4000, 8000], ["", 80, 70, 80], of=[TIME_MS, *CURVES])
    assert_curves(traces := read(data).traces)
    assert [trace.name for trace in traces] == ["4000 80", "4000 70", "8000 80"]


def test_a_header_of_frequencies_or_over_whole_numbers_is_no_sample(read):
    assert_curves(read(columns([5.6, 8, 11.3], of=CURVES), **RATE).traces)
    nv = np.rint(np.multiply(CURVES, 1000)).astype(int)
    assert_curves(read(columns([80, 70, 60], of=nv), unit="nV", **RATE).traces, nv / 1000)


def test_a_column_named_like_smarteps_does_not_make_a_smartep_file(read):
    data = columns(["Data Pnt:", "Time (ms)", "Average(uV)"], of=[range(1, 301), TIME_MS, UV])
    assert_curves(read(data).traces, [UV])


@pytest.mark.parametrize(
    "header",
    [
        [["Left", "", "Right", ""], ["ms", "uV", "ms", "uV"]],
        [["Left", "", "Right", ""], ["x", "y", "x", "y"]],
        [["L time_ms", "uV", "R time_ms", "uV"]],
        [["t1", "L", "t2", "R"]],
    ],
)
def test_each_pair_keeps_its_own_times_and_the_label_over_them(read, header):
    left, right = read(columns(*header, of=[TIME_MS, UV, 2 * TIME_MS, UV / 2])).traces
    assert (left.ear, left.sample_rate_hz) == ("left", 20_000)
    assert (right.ear, right.sample_rate_hz) == ("right", 10_000)


def test_the_ear_may_stand_in_a_title_or_a_column(read):
    titled = columns(["Ear: Left"], ["time_ms", "80 dB"], of=[TIME_MS, UV])
    beside = columns(["time_ms", "ear", "80 dB"], of=[TIME_MS, "L" * 300, UV])
    assert [read(data).traces[0].ear for data in (titled, beside)] == ["left"] * 2


@pytest.mark.parametrize("header", [[["level", "amplitude", "latency"]], []])
def test_a_column_of_levels_is_no_time_axis(read, header):
    levels_db = np.arange(10, 95, 5)
    with pytest.raises(InputError, match="levels or frequencies, not times"):
        read(columns(*header, of=[levels_db, levels_db / 100, 7 - levels_db / 50]))


def test_sweeps_in_rows_are_averaged_by_level_with_their_polarities(read):
    loud, soft = read(samples.sweep_rows(400)).traces
    assert [(t.level_db, t.sweeps) for t in (loud, soft)] == [(80, 200), (20, 200)]
    assert (loud.response, soft.response != "present") == ("present", True)
    assert loud.uv == pytest.approx(10 * UV, abs=0.35)


def test_sweeps_are_no_conditions_for_the_time_at_which_each_was_taken(read):
    rows = ([k * 0.25, 80, *uv] for k, uv in enumerate(samples.sweeps_uv(40).round(2)))
    [trace] = read(joined([["time", "level", *TIME_MS], *rows]), layout="sweeps").traces
    assert trace.sweeps == 40


@pytest.mark.parametrize(("layout", "count"), [("columns", 300), ("rows", 40), ("sweeps", 1)])
def test_where_several_readings_fit_the_option_decides(read, layout, count):
    data = joined(samples.sweeps_uv(40).round(2))
    with pytest.raises(InputError, match=f"--layout {layout}"):
        read(data, **RATE)
    assert len(read(data, layout=layout, **RATE).traces) == count


@pytest.mark.parametrize("header", ["", "left\n"])
def test_one_column_with_decimal_commas_is_not_two(read, header):
    data = header + "".join(f"{uv * 1e-6:.4e}\n" for uv in UV).replace(".", ",")
    with pytest.raises(InputError, match="--decimal comma"):
        read(data, **RATE)
    assert_curves(read(data, decimal="comma", **RATE).traces, [UV])


@pytest.mark.parametrize("count", [1, 3])
def test_labels_may_stand_over_a_row_of_units_alone(read, count):
    header = [["Ear", *"LRR"], ["Level", 80, 80, 70], ["ms", *["uV"] * 3]]
    data = columns(*(row[: count + 1] for row in header), of=[TIME_MS, *CURVES[:count]])
    assert_curves(traces := read(data).traces, CURVES[:count])
    expected = [("left", 80), ("right", 80), ("right", 70)]
    assert [(t.ear, t.level_db) for t in traces] == expected[:count]


@pytest.mark.parametrize("corner", [[], [0]])
def test_a_second_row_of_numbers_is_no_sample_without_an_empty_corner(read, corner):
    header = [*corner, 4000, 4000, 8000], [*corner, 80, 70, 80]
    data = columns(*header, of=[TIME_MS] * len(corner) + CURVES)
    assert_curves(traces := read(data, **RATE).traces)
    assert [trace.name for trace in traces] == ["4000 80", "4000 70", "8000 80"]


@pytest.mark.parametrize("header", [[], [["Attn", *range(300)]]])
@pytest.mark.parametrize("levels_db", [range(20, 60, 2), range(10, 92, 2)])
def test_rows_of_levels_in_small_steps_are_not_read_sideways(read, header, levels_db):
    data = joined([*header, *([db, *UV + samples.NOISE_UV] for db in levels_db)])
    with pytest.raises(InputError, match="--layout rows"):
        read(data, **RATE)
    traces = read(data, layout="rows", **RATE).traces
    assert_curves(traces, [UV + samples.NOISE_UV] * len(levels_db))


def test_a_few_rising_labels_are_no_times(read):
    rows = ([weeks, *uv] for weeks, uv in zip((4, 8, 12), CURVES, strict=True))
    assert_curves(read(joined([["Age", *range(300)], *rows]), **RATE).traces)


@pytest.mark.parametrize(
    ("row", "unit"),
    [
        (lambda db, uv: [5.6, db, *uv], "uV"),
        (lambda db, uv: [*uv, db], "uV"),
        (lambda db, uv: [db, *np.rint(1000 * uv).astype(int)], "nV"),
    ],
    ids=["after a frequency", "last", "before whole samples"],
)
def test_levels_without_a_heading_are_no_samples(read, row, unit):
    curves = [(uv + samples.NOISE_UV).round(3) for uv in CURVES]
    traces = read(joined(map(row, (80, 70, 60), curves)), unit=unit, **RATE).traces
    assert_curves(traces, curves)
    assert [trace.level_db for trace in traces] == [80, 70, 60]


def test_a_running_number_does_not_make_each_sweep_a_condition(read):
    def data(*header):
        sweeps = enumerate(samples.sweeps_uv(80).round(2))
        rows = ([k % 40, 80 - k // 40 * 10, (-1) ** k, *uv] for k, uv in sweeps)
        return joined([[*header, "level", "polarity", *TIME_MS], *rows])

    with pytest.raises(InputError, match="--layout sweeps"):
        read(data("trial_id"))
    for contents in (read(data("")), read(data("trial_id"), layout="sweeps")):
        assert [(t.level_db, t.sweeps) for t in contents.traces] == [(80, 40), (70, 40)]


def test_polarities_under_an_unknown_heading_cannot_pass_on_an_artefact(read):
    sweeps = enumerate(samples.sweeps_uv(400) + 4 * UV)
    rows = ([k, 180 * (k % 2), *((-1) ** k * uv).round(2)] for k, uv in sweeps)
    traces = read(joined([["sweep", "phase", *TIME_MS], *rows])).traces
    assert [trace.response for trace in traces] == ["inconclusive"] * 2
    assert "head it `polarity`" in traces[0].verdict.reason


def test_a_title_of_several_details_labels_no_column(read):
    header = ["Subject", samples.NAME, "", "Age", 3], ["time_ms", *["80 dB"] * 4]
    traces = read(columns(*header, of=[TIME_MS, UV, *CURVES])).traces
    assert {trace.name for trace in traces} == {"80 dB"}
