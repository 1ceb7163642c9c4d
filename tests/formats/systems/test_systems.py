"""Each system's layout and its traps, on made-up files."""

import re

import numpy as np
import pytest

from tests.formats import samples
from tests.formats.samples import AVERAGED, FOREIGN, TIME_MS, UV, joined, sample
from wavefive_errors import InputError


@pytest.mark.parametrize("kind", AVERAGED)
def test_each_system_is_recognised_by_content_and_gives_the_curve(read, kind):
    trace = read(sample(kind)).traces[0]
    after = trace.time_ms >= 0
    assert trace.time_ms[after] == pytest.approx(TIME_MS)
    assert trace.uv[after] == pytest.approx(UV, abs=5e-5)
    earless = kind in ("biosig", "biosigrz", "arf", "bracketed")
    assert (trace.level_db, trace.ear) == (70, None if earless else "left")
    assert trace.sweeps == {"smartep": 1000, "biomap": None, "bracketed": None}.get(kind, 512)
    assert (trace.halves_uv is not None) == (kind in ("smartep", "interacoustics"))


@pytest.mark.parametrize("kind", [kind for kind in AVERAGED if kind != "arf"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_an_export_saved_again_by_an_editor_is_the_same(read, kind, encoding):
    text = re.sub(r"[\r\n]+", " \r\n\r\n", sample(kind).decode("latin-1")).upper()
    text = (
        text.replace("Μ", "µ").replace("<?XML VERSION", "<?xml version").replace("ENCOD", "encod")
    )
    [clean, *_], [again, *_] = (
        read(data).traces
        for data in (sample(kind), text.replace("encodING", "encoding").encode(encoding))
    )
    assert np.array_equal([again.time_ms, again.uv], [clean.time_ms, clean.uv])
    assert (again.level_db, again.ear, again.sweeps) == (clean.level_db, clean.ear, clean.sweeps)


@pytest.mark.parametrize("kind", FOREIGN)
def test_identities_in_a_header_reach_no_output(wavefive, saved, tmp_path, kind):
    table = tmp_path / "findings.csv"
    whole = wavefive("analyze", saved(sample(kind)), "--json", "-o", table)
    cut = wavefive("analyze", saved(sample(kind)[:200]))
    assert whole.code == 0
    said = whole.out + whole.err + cut.out + cut.err + table.read_text()
    assert not re.search(r"zofia|quillfeather|mrn7|/1987", said, re.IGNORECASE)


@pytest.mark.parametrize(
    "kind", ["biosig", "biosigrz", "biomap", "bio-logic", "baer", "interacoustics", "arf"]
)
def test_a_file_that_states_its_length_is_refused_when_cut(read, kind):
    with pytest.raises(InputError, match="cut short or damaged"):
        read(sample(kind)[:-200])


def test_smartep_dummy_record_is_left_out_with_a_note(read):
    contents = read(sample("smartep"))
    assert [trace.name for trace in contents.traces] == ["left 70 dB"]
    assert "Empty records were left out: 1" in contents.notes[0]


def test_smartep_padding_after_the_stimulus_is_cut_off(read):
    [trace] = read(joined(samples.smartep_rows(padding=140))).traces
    assert trace.time_ms[0] == pytest.approx(5.0)


def test_smartep_with_a_row_missing_is_refused(read):
    rows = samples.smartep_rows()
    with pytest.raises(InputError, match="points are missing"):
        read(joined(rows[:100] + rows[101:]))


def test_cfts_control_and_blank_levels_are_unknown(read):
    control = read(samples.cfts(), level_db=50).traces[1]
    assert (control.name, control.level_db) == ("left no sound", None)
    assert [t.level_db for t in read(samples.cfts(levels=";30;")).traces] == [None, 30]


def test_cfts_counts_for_each_level_override_the_header(read):
    traces = read(samples.cfts(extra=":Avgs:100;200;\r")).traces
    assert [trace.sweeps for trace in traces] == [100, 200]


def test_cfts_with_more_levels_than_columns_is_refused(read):
    with pytest.raises(InputError, match="LEVELS"):
        read(samples.cfts(levels="10;20;30;"))


def test_biosigrz_takes_its_unit_from_the_data_column(read):
    [trace] = read(samples.biosig_rz("nv", 1000)).traces
    assert trace.uv == pytest.approx(UV)
    assert trace.stimulus == "tone 4000 Hz"


def test_biologic_polarities_are_averaged_and_other_banks_kept_apart(read):
    [trace] = read(samples.biologic(banks=(1, 2))).traces
    assert (trace.uv, trace.sweeps) == (pytest.approx(UV), 512)
    assert len(read(samples.biologic(banks=(1, 2), polarity="Rarefaction")).traces) == 2


def test_biologic_block_repeats_for_each_recording(read):
    second = samples.biologic().replace(b"70 dB", b"40 dB")
    assert [t.level_db for t in read(samples.biologic() + second).traces] == [70, 40]


def test_interacoustics_counts_time_from_after_the_prestimulus_samples(read):
    contents = read(sample("interacoustics").replace(b"Samples>0<", b"Samples>20<"))
    assert contents.traces[0].time_ms[0] == pytest.approx(-1)
    assert "untested on real files" in contents.notes[0]


def test_xml_that_declares_entities_is_refused(read):
    with pytest.raises(InputError, match="document type"):
        read('<!DOCTYPE a [<!ENTITY b "c">]><EPxxWaveforms>&b;</EPxxWaveforms>')
