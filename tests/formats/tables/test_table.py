import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_app.formats.labels import labels_in
from edge_app.formats.sheets.numbers import decimal_mark, parse_number
from tests.formats.samples import TIME_MS, UV, joined, table_rows, workbook
from wavefive_errors import InputError


def table(header, *columns, delimiter=","):
    return joined([*filter(None, header), *zip(*columns, strict=True)], delimiter)


def assert_is_the_curve(contents):
    [trace] = contents.traces
    assert trace.time_ms == pytest.approx(TIME_MS)
    assert trace.uv == pytest.approx(UV)


@pytest.mark.parametrize(
    ("header", "per_ms", "per_uv"),
    [
        ([["time_ms", "subject 1"]], 1, 1),
        ([["Time (s)", "Amplitude (V)"]], 1e-3, 1e-6),
        ([["TIME [ΜS]", "ABR [NV]"]], 1e3, 1e3),
        ([["t_us", "left_mv"]], 1e3, 1e-3),
        ([["Zeit in Sekunden / s", "Kurve (Âµv)"]], 1e-3, 1),
        ([["Time", "Left"], ["µs", "nV"]], 1e3, 1e3),
        ([["Time", "10:32"], ["milliseconds", "microvolts", ""]], 1, 1),
        ([["time_ms", "wave V"]], 1, 1),
    ],
)
def test_units_come_from_the_header_without_a_note(read, header, per_ms, per_uv):
    contents = read(table(header, TIME_MS * per_ms, UV * per_uv))
    assert_is_the_curve(contents)
    assert contents.notes == []


@pytest.mark.parametrize(("time", "per_ms"), [("s.", 1e-3), ("ms", 1), ("µs", 1e3)])
@pytest.mark.parametrize(("amplitude", "per_uv"), [("volts", 1e-6), ("µV", 1), ("nV", 1e3)])
@pytest.mark.parametrize("header", [["time", "left"], None])
def test_units_come_from_the_size_with_a_note(read, header, time, per_ms, amplitude, per_uv):
    contents = read(table([header], TIME_MS * per_ms, UV * per_uv))
    assert_is_the_curve(contents)
    assert f"they are in {time}" in contents.notes[0]
    assert f"they are in {amplitude}" in contents.notes[1]


def test_a_guessed_unit_is_printed_beside_the_json(wavefive, saved):
    ran = wavefive("analyze", saved(table([["time_ms", "a"]], TIME_MS, UV * 1e-6)), "--json")
    assert ran.json["traces"][0]["waves"]["V"]["latency_ms"] == pytest.approx(5.6, abs=0.05)
    assert "in volts" in ran.err


@pytest.mark.parametrize(
    ("text", "option"),
    [
        (table([["time", "a"]], TIME_MS, UV / 1000), ["--unit", "MV"]),
        (table([["time_ms", "wave_V"]], TIME_MS, UV), ["--unit", "µV"]),
        (table([["a"]], UV), ["--sample-rate-hz", 20_000]),
        (table([["sample", "a"]], range(300), UV), ["--sample-rate-hz", 20_000]),
        (
            joined(
                [["time_us", "nV"], *((f"{k * 50:,}", round(v * 1e3)) for k, v in enumerate(UV))],
                ";",
            ),
            ["--decimal", "point"],
        ),
    ],
    ids=["mV", "no volts", "no times", "sample numbers", "thousands"],
)
def test_what_is_ambiguous_is_refused_with_the_option_that_settles_it(
    wavefive, saved, text, option
):
    refused = wavefive("analyze", saved(text))
    assert (refused.code, refused.out) == (2, "")
    assert option[0] in refused.err
    curve = wavefive("analyze", saved(text), *option, "--json", "--curves").json["traces"][0][
        "curve"
    ]
    assert curve == {"time_ms": pytest.approx(TIME_MS), "uv": pytest.approx(UV, abs=1e-3)}


def test_one_column_with_decimal_commas_is_not_taken_for_two(read):
    text = joined([f"{uv:.4f}".replace(".", ",")] for uv in UV)
    with pytest.raises(InputError, match="--decimal comma"):
        read(text, sample_rate_hz=20_000)
    assert_is_the_curve(read(text, sample_rate_hz=20_000, decimal="comma"))


def test_options_state_polarity_start_ear_and_level(read):
    stated = {"sample_rate_hz": 20_000, "start_ms": -2, "ear": "left", "level_db": 60}
    [trace] = read(table([["a"]], -UV), invert=True, **stated).traces
    assert trace.uv == pytest.approx(UV)
    assert (trace.time_ms[0], trace.ear, trace.level_db) == (-2, "left", 60)


@pytest.mark.parametrize(
    "text",
    [
        table([["a", "time_ms"]], UV, TIME_MS),
        table([["", "time_ms", "a"]], range(300), TIME_MS, UV),
        table([["time_ms", "a", "comment"]], TIME_MS, UV, ["fine"] * 300),
        table([["time_s", "time_ms", "a"]], TIME_MS / 1000, TIME_MS, UV),
        table([["time_ms", "a"]], TIME_MS, UV, delimiter="   "),
        table([["time_ms", "a"]], TIME_MS, UV).replace(",-", ",−") + "Mean,0.1\n",
        table([["time_ms", "80"]], TIME_MS, UV),
        table([["Level", "80"], ["Sweeps", "2000"], ["time_ms", "a"]], TIME_MS, UV),
    ],
    ids=["time last", "index", "comments", "two times", "spaces", "footer", "a number", "details"],
)
def test_what_is_no_trace_is_not_read_as_one(read, text):
    assert_is_the_curve(read(text))


def test_rounded_times_give_the_rate_of_the_whole_span(read):
    [trace] = read(table([["time_ms", "a"]], (np.arange(300) / 24.414).round(2), UV)).traces
    assert trace.sample_rate_hz == pytest.approx(24_414, rel=5e-4)
    assert np.ptp(np.diff(trace.time_ms)) < 1e-9


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ([4.95, "n/a", 0], "Row 101, column 2 is no number"),
        ([4.95, 0, "NaN"], "Row 101, column 3 is no number"),
        ([4.95, "", 0], "Row 101, column 2 is empty"),
        (["", 0, 0], "Row 101, column 1 is no number"),
        (['"4.95', 0, 0], "Row 101, column 1 is no number"),
        ([4.9, 0, 0], "row 101 is not after"),
        ([], "not evenly spaced, least so at row 102"),
        ([4.95, 1e308, 0], "limit of 10 V"),
    ],
)
def test_a_bad_row_is_named(read, row, cause):
    rows = table_rows()
    rows[100] = row
    with pytest.raises(InputError, match=cause):
        read(joined(rows))


def test_the_sheet_that_was_read_is_said_and_another_can_be_chosen(read):
    book = workbook(table_rows(), [row[::2] for row in table_rows()])
    assert "Sheet 1 of 2" in read(book).notes[0]
    assert [trace.name for trace in read(book, sheet="s2").traces] == ["Zoë 60 dB"]


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("8kHz80dB", {"level_db": 80, "stimulus": "tone 8000 Hz"}),
        ("90 dBSPL", {"level_db": 90, "level_scale": "SPL"}),
        ("left-35dB nHL", {"level_db": 35, "level_scale": "nHL", "ear": "left"}),
        ("click -10 dB", {"level_db": -10, "stimulus": "click"}),
        ("right contra", {"ear": "right", "side": "left"}),
        ("adult01", {}),
    ],
)
def test_a_header_gives_level_ear_and_stimulus(name, said):
    assert {field: value for field, value in labels_in(name).items() if value} == said


@given(st.floats(-1e9, 1e9), st.sampled_from(["", ",", " ", "'"]), st.booleans())
def test_a_number_in_any_style_is_read_exactly(number, thousands, decimal_comma):
    texts = [f"{number:,.3f}".replace(",", thousands), "0.5"]
    if decimal_comma:
        texts = [text.translate(str.maketrans(".,", ",.")) for text in texts]
    assert parse_number(texts[0], decimal_mark(texts)) == round(number, 3)
