"""The papers' protocols from end to end, on the simulated board."""

import pytest

from tests.analysis.curves import normals_uv, write_table


@pytest.fixture
def record(wavefive):
    def run(protocol, sweeps, *options):
        simulated = ("--sim", "adult", "--seed", 1, "--sample-rate-hz", 8000, "--json")
        return wavefive("record", "--protocol", protocol, "--sweeps", sweeps, *simulated, *options)

    return run


def test_nielzen_keeps_both_electrodes_of_13_steps_between_two_impedance_checks(record):
    result = record("nielzen", 4, "--curves").json
    traces = result["traces"]
    assert [trace["side"] for trace in traces] == ["left", "right"] * 13
    assert len({trace["name"] for trace in traces}) == 26
    assert {(trace["ear"], trace["sweeps"]) for trace in traces} == {("both", 4)}
    assert all(set(trace["mms"]) == {"time_ms", "136", "68", "34"} for trace in traces)
    assert len(result["exam"]["impedances"]) == 2


def test_bywater_gives_every_spectrum_and_the_store_keeps_them(record, wavefive):
    result = record("bywater", 60).json
    for trace in result["traces"]:
        spectral = trace["spectral"]
        assert spectral["reasons"] == {} and all(spectral["cross"].values())
        assert 250 < spectral["bandpass"]["mobility_hz"] < 1000
    assert wavefive("show", result["exam"]["id"], "--json").json["traces"] == result["traces"]


def test_barajas_scores_both_derivations_and_warns_of_another_level(record, wavefive, tmp_path):
    table, reference = write_table(tmp_path / "t.csv", normals_uv(5)), tmp_path / "r.json"
    wavefive("cohort", "reference", table, "--level-db", 80, "-o", reference)
    ran = record("barajas", 20, "--ear", "left", "--threshold-db", 5, "--reference", reference)
    traces = ran.json["traces"]
    assert [(t["side"], t["level_db"], t["level_nhl_db"]) for t in traces] == [
        ("left", 70, 75),
        ("right", 70, 75),
    ]
    assert all(trace["template"] for trace in traces)
    assert "another level (80 dB, not 70 dB SL)" in ran.err


def test_delayed_patient_is_flagged_for_i_v_and_a_usual_adult_for_nothing(record):
    usual, slow = (
        record("diagnostic", 1000, "--ear", "right", "--sim", kind).json["traces"]
        for kind in ("adult", "delayed")
    )
    assert [trace["abnormal"] for trace in usual] == [[], []] and all(usual[0]["waves"].values())
    assert "I-V" in slow[0]["abnormal"]
