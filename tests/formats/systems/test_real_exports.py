"""Other systems' real files, against values that were read from them by other means."""

import numpy as np
import pytest

from benchmarks.recordings import read_traces
from edge_app.formats.read import read_file

WIDE_DB = [80, 70, 60, 55, 50, 50, 45, 45, 40, 40, 35, 35, 30, 30]
CFTS_DB = [*range(10, 55, 5), 60, 70, 80]
# Samples, sample rate, then for each trace its level, ear and sweeps.
LAYOUTS = {
    "ABR-52-3": (850, 100_000, [(db, "right", 512) for db in CFTS_DB]),
    "cfts3-fast-abr.tsv": (213, 25_000, [(db, "right", 50) for db in range(20, 85, 5)]),
    "tdt-biosig.txt": (366, 24_414, [(90, None, 2)] * 8),
    "biologic-biomap.txt": (512, 6855, [(74, "right", None)]),
    "eclipse-baer.csv": (200, 20_000, [(None, "right", 1000)] * 3 + [(None, "left", 1000)] * 6),
    "wide-levels.txt": (366, 24_414, [(db, None, None) for db in WIDE_DB]),
    "time-c-r-avg.csv": (625, 25_000, [(None, None, None)]),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_traces_have_the_length_rate_level_ear_and_sweeps_of_the_file(wavefive, real_data, name):
    samples, rate_hz, labels = LAYOUTS[name]
    traces = wavefive("analyze", real_data / "formats" / name, "--json", "--curves").json["traces"]
    assert [(t["level_db"], t["ear"], t["sweeps"]) for t in traces] == labels
    assert {(len(t["curve"]["uv"]), round(t["sample_rate_hz"])) for t in traces} == {
        (samples, rate_hz)
    }
    # Polarity halves and differences are no measure of noise.
    assert {trace["response"] for trace in traces} == {"untested"}


@pytest.mark.parametrize(
    ("name", "place", "start_ms", "at_ms", "uv"),
    [
        ("human-click/P3/30dB.TXT", 0, -26.45, 0.60, 0.3869),
        ("formats/ABR-52-3", 11, 0, 2.85, 2.804124),
        ("formats/cfts3-fast-abr.tsv", 12, 0, 3.28, 19.99587),
        ("formats/tdt-biosig.txt", 0, 0, 14.950, 48.1442),
        ("formats/biologic-biomap.txt", 0, -15, 8.632, -0.164),
        ("formats/eclipse-baer.csv", 0, 0, 0.30, 0.261),
        ("formats/wide-levels.txt", 0, 0, 7.578, 1.22411),
        ("formats/time-c-r-avg.csv", 0, 0.04, 5.80, 0.39038),
    ],
)
def test_a_known_sample_has_its_time_and_value(real_data, name, place, start_ms, at_ms, uv):
    trace = read_traces(real_data / name)[place]
    nearest = np.abs(trace.time_ms - at_ms).argmin()
    assert trace.time_ms[0] == pytest.approx(start_ms)
    assert trace.time_ms[nearest] == pytest.approx(at_ms, abs=0.0006)
    assert trace.uv[nearest] == pytest.approx(uv, abs=1e-5)


def test_smartep_records_keep_their_padding_but_it_is_no_quiet_baseline(wavefive, real_data):
    path = real_data / "human-click/P3/30dB.TXT"
    traces = read_traces(path)
    found = [(len(t.uv), t.sample_rate_hz, t.level_db, t.ear) for t in traces]
    assert found == [(1024, 20_000, 30, "right")] * 9
    assert np.flatnonzero(traces[0].uv)[0] + 1 == 486
    a, b = traces[0].halves_uv[:, traces[0].time_ms >= 1]
    noise_nv = wavefive("analyze", path, "--json").json["traces"][0]["residual_noise_nv"]
    assert noise_nv == pytest.approx(1000 * np.std(a - b) / 2, rel=0.1)


def test_smartep_records_of_one_file_have_their_own_rates(real_data):
    traces = read_traces(real_data / "human-click/P6/55dB.TXT")
    assert [trace.sample_rate_hz for trace in traces] == [40_000] * 4 + [20_000] * 6


def test_biomap_level_is_in_hl(real_data):
    assert read_traces(real_data / "formats/biologic-biomap.txt")[0].level_scale == "HL"


def test_baer_file_is_not_put_down_to_interacoustics(wavefive, real_data):
    ran = wavefive("analyze", real_data / "formats/eclipse-baer.csv")
    assert ran.code == 0
    assert "interacoustics" not in (ran.out + ran.err).lower()


@pytest.mark.parametrize(
    ("name", "unit"), [("wide-levels.txt", "µV"), ("time-c-r-avg.csv", "volts")]
)
def test_a_unit_judged_by_size_is_reported(real_data, name, unit):
    notes = " ".join(read_file(real_data / "formats" / name).notes)
    assert f"by their size they are in {unit}" in notes
    assert "by their size they are in s." in notes
