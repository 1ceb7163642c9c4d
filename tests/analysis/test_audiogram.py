import pytest

from edge_app.analysis.analyzer import analyze
from edge_app.analysis.audiogram import audiogram_of
from tests.analysis.audiograms import A, P, audiogram
from tests.analysis.curves import loud_click


@pytest.fixture(scope="module")
def chart():
    return audiogram_of(audiogram().thresholds)


def test_each_kind_of_point_has_its_symbol_and_words_in_ehl(chart):
    assert [(point.name, point.symbol, point.cell) for point in chart.points] == [
        ("Right 500 Hz", "O", "25 or better"),
        ("Right 1 kHz", "O", "35"),
        ("Right 2 kHz", "O", "45"),
        ("Right 4 kHz", "△", "over 25, at most 65, masked"),
        ("Left 500 Hz", "X", "undetermined"),
        ("Left 1 kHz", "□", "65, masked"),
        ("Left 2 kHz", "?", "crossover risk at 95"),
        ("Left 4 kHz", "□", "no response at 100, masked"),
    ]
    assert [sign for sign, *_ in chart.legend] == list("O△X□↑┊↓?")


def test_only_neighbouring_thresholds_are_joined(chart):
    assert [(a.name, b.name) for a, b in chart.joined("right")] == [("Right 1 kHz", "Right 2 kHz")]
    assert chart.joined("left") == []


def test_octaves_are_evenly_spaced_and_level_grows_downward(chart):
    assert [chart.across(hz) for hz in chart.frequencies_hz] == [1 / 8, 3 / 8, 5 / 8, 7 / 8]
    assert (chart.down(-10), chart.down(120)) == (0, 1)


def test_the_footnotes_name_the_source_and_leave_the_type_of_loss_open(chart):
    loss, source = chart.footnotes
    assert "type of loss is not determined" in loss
    assert "provisional" in source
    assert "-5 at 500 Hz, -5 at 1 kHz, 0 at 2 kHz, +5 at 4 kHz" in source
    assert "British Columbia" in source


def test_what_was_never_played_is_not_tested_and_clicks_make_no_audiogram():
    chart = audiogram_of(audiogram({("left", 2000): [(20, A), (30, P)]}).thresholds)
    assert [chart.cell(ear, 2000) for ear in ("right", "left")] == ["not tested", "30"]
    clicks = analyze([loud_click(), loud_click(level_db=70)]).thresholds
    assert clicks
    assert audiogram_of(clicks) is None
