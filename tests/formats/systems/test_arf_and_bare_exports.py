import struct

import numpy as np
import pytest

from tests.formats import samples
from tests.formats.samples import AVERAGED, TIME_MS, UV, arf, bracketed
from wavefive_errors import InputError


def test_an_arf_finds_its_variables_by_name_in_every_group(read):
    data = arf([(80, 8000, 1), (60, 0, 1)], groups=2, names=("Level", "Freq"))
    traces = read(data).traces
    assert [(t.step, t.level_db, t.stimulus, t.sweeps, t.rejected) for t in traces] == [
        (f"group {group}", level_db, stimulus, 512, 3)
        for group in (1, 2)
        for level_db, stimulus in ((80, "tone 8000 Hz"), (60, "click"))
    ]
    assert np.array([t.uv for t in traces]) == pytest.approx(np.tile(UV, (4, 1)), abs=1e-6)


def test_an_arf_whose_groups_all_point_at_one_cannot_outgrow_its_file(read):
    data = bytearray(arf())
    struct.pack_into("<3h200i", data, 0, 1, 200, 200, *[8806] * 200)
    with pytest.raises(InputError, match="overlap"):
        read(data)


@pytest.mark.parametrize("mark", ["IHS", "Eclipse", "CUSTOM"])
def test_a_bracketed_exports_row_of_levels_is_no_sample(read, mark):
    data = bracketed(mark, (80, 70, 60))
    traces = read(data).traces
    assert [trace.level_db for trace in traces] == [80, 70, 60]
    assert (traces[1].uv, traces[1].time_ms) == (pytest.approx(UV / 2), pytest.approx(TIME_MS))
    assert read(data, start_ms=-7.5).traces[0].time_ms == pytest.approx(TIME_MS - 7.5)


def test_biosig_text_is_known_without_its_header(read):
    traces = read(samples.biosig_without_header()).traces
    assert [trace.level_db for trace in traces] == [70, 60]
    assert traces[1].uv == pytest.approx(UV, abs=1e-6)


def test_psiexperiments_averages_take_their_labels_from_the_rows_above(read):
    contents = read(samples.psi())
    assert [(t.stimulus, t.level_db, t.sweeps) for t in contents.traces] == [
        ("tone 8000 Hz", 80, 512),
        ("tone 8000 Hz", 60, 512),
        ("tone 4000 Hz", 80, 256),
    ]
    assert contents.traces[2].uv == pytest.approx(2 * UV, abs=1e-5)
    assert contents.traces[2].time_ms == pytest.approx(TIME_MS)
    assert "untested on real files" in contents.notes[0]


def test_a_tone_of_100_hz_may_be_a_click(read):
    data = samples.biosig_rz().replace(b",4000,", b",100,")
    assert "100 Hz may stand for a click" in read(data).notes[-1]
    assert not read(data.replace(b",512,100,", b",512,0,")).notes


WRONG_UNITS = {
    "arf": lambda: arf(scale=1),
    "biosig": lambda: samples.biosig().replace(b"e-07", b"e-01"),
}


@pytest.mark.parametrize("kind", WRONG_UNITS)
def test_microvolts_that_a_system_calls_volts_are_mended_by_the_unit(read, kind):
    data = WRONG_UNITS[kind]()
    assert "--unit" in read(data).notes[-1]
    assert read(data, unit="uV").traces[0].uv.max() == pytest.approx(UV.max(), abs=1e-3)


@pytest.mark.parametrize("kind", AVERAGED)
def test_the_unit_is_never_ignored_in_silence(read, kind):
    assert any("--unit" in note for note in read(samples.sample(kind), unit="mV").notes)
