import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_app.analysis.analyzer import analyze
from edge_app.formats.hints import Hints
from edge_app.formats.read import read_file
from edge_app.formats.recordings.brainvision import BrainVisionFile
from tests.formats.samples import ID, NAME, eeg_uv, steady_onsets
from tests.formats.test_damage import HOW, assert_read_or_clearly_refused, damage
from wavefive_errors import InputError

TYPES = {"INT_16": "<i2", "INT_32": "<i4", "IEEE_FLOAT_32": "<f4"}


def write(folder, kind="INT_16", orientation="MULTIPLEXED", seconds=6):
    """Cz and M2 share a noise that hides the response until one is taken from the other."""
    onsets = steady_onsets(37.1, seconds)
    shared_uv = np.random.default_rng(0).normal(0, 30, seconds * 8000)
    counts = np.rint([(shared_uv + eeg_uv(onsets, seconds, size=2)) / 0.1, shared_uv / 0.05])
    folder.mkdir(exist_ok=True)
    counts = counts.T if orientation == "MULTIPLEXED" else counts
    (folder / f"{ID}.eeg").write_bytes(counts.astype(TYPES[kind]).tobytes())
    markers = [f"Mk{k}=Stimulus,S  1,{at + 1},1,0\n" for k, at in enumerate(onsets, 3)]
    (folder / f"{ID}.vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nDataFile={ID}.eeg\n"
        f"[Marker Infos]\nMk1=New Segment,,1,1,0,20200101120000000000\nMk2=Comment,{NAME},9,1,0\n"
        + "".join(markers)
    )
    (header := folder / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile={ID}.eeg\nMarkerFile={ID}.vmrk\nDataFormat=BINARY\n"
        f"DataOrientation={orientation}\nNumberOfChannels=2\nSamplingInterval=125\n"
        f"[Binary Infos]\nBinaryFormat={kind}\n[Channel Infos]\nCh1=Cz,,0.1,µV\nCh2=M2,,50,nV\n"
        f"[Comment]\n{NAME}\n",
        encoding="utf-8",
    )
    return header


@pytest.mark.parametrize("orientation", ["MULTIPLEXED", "VECTORIZED"])
@pytest.mark.parametrize("kind", TYPES)
def test_samples_and_markers_are_those_that_mne_reads(tmp_path, kind, orientation):
    header = write(tmp_path, kind, orientation, seconds=2)
    ours, theirs = BrainVisionFile(header, []), mne.io.read_raw_brainvision(header, verbose="error")
    for signal, per_volt, volts in zip(ours.signals, (1e6, 1e9), theirs.get_data(), strict=True):
        values = signal.scaled(np.concatenate(list(ours.counts(signal))))
        assert np.allclose(values, volts * per_volt)
    stimuli = theirs.annotations.description == "Stimulus/S  1"
    onsets_s = [onset_s for onset_s, _ in ours.annotations()]
    assert onsets_s == pytest.approx(theirs.annotations.onset[stimuli])


def test_a_folder_of_three_files_is_one_recording_and_names_nobody(wavefive, tmp_path):
    ran = wavefive("analyze", write(tmp_path / "lab").parent, "--channel", "Cz-M2", "--json")
    [trace] = ran.json["traces"]
    assert trace["waves"]["V"]["latency_ms"] == pytest.approx(5.6, abs=0.13)
    assert trace["sweeps"] == len(steady_onsets(37.1, 6))
    assert "untested on real files" in ran.err
    assert NAME not in ran.out + ran.err and ID not in ran.out + ran.err


@pytest.mark.parametrize("suffix", [".eeg", ".vmrk"])
@pytest.mark.parametrize("way", ["../other/{}", "..\\other\\{}", "{other}/{}", "link", "sub/{}"])
def test_a_header_cannot_reach_outside_its_folder(tmp_path, way, suffix):
    other, header = write(tmp_path / "other", seconds=1).parent, write(tmp_path / "lab", seconds=1)
    (header.parent / "link").symlink_to(other / f"{ID}{suffix}")
    (header.parent / "sub").symlink_to(other)
    target = way.format(ID + suffix, other=other)
    header.write_bytes(header.read_bytes().replace(f"{ID}{suffix}".encode(), target.encode()))
    with pytest.raises(InputError, match="outside the header's folder"):
        read_file(header)


def test_files_that_were_renamed_together_are_found(tmp_path):
    header = write(tmp_path)
    for suffix in (".eeg", ".vmrk"):
        (tmp_path / f"{ID}{suffix}").rename(header.with_suffix(suffix))
    contents = read_file(header, hints=Hints(channel=("Cz-M2",)))
    assert analyze(contents.traces).traces[0].response == "present"
    assert "named like the header" in contents.notes[1]


def test_samples_stored_by_channel_and_cut_short_are_refused(tmp_path):
    header = write(tmp_path, orientation="VECTORIZED")
    (data := tmp_path / f"{ID}.eeg").write_bytes(data.read_bytes()[:100_000])
    with pytest.raises(InputError, match="length"):
        read_file(header)


@pytest.mark.parametrize("name", ["a.vhdr", f"{ID}.vmrk", f"{ID}.eeg"])
@given(how=HOW, kind=st.sampled_from(list(TYPES)))
def test_damage_to_any_of_the_three_gives_a_result_or_a_clear_error(
    tmp_path_factory, name, how, kind
):
    header = write(tmp_path_factory.mktemp("damaged"), kind, seconds=2)
    (part := header.with_name(name)).write_bytes(damage(part.read_bytes(), *how))
    assert_read_or_clearly_refused(header)
