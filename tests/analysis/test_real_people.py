import pytest

from benchmarks import people


@pytest.mark.parametrize("person", ["P3", "P6"])
def test_a_pooled_level_series_gives_wave_v_and_the_threshold(real_data, wavefive, person):
    files = [people.file_of(person, level_db) for level_db in people.LEVELS_DB]
    result = wavefive("analyze", *files, "--pool", "--json").json
    traces = {trace["level_db"]: trace for trace in result["traces"]}
    assert list(traces) == list(people.LEVELS_DB)
    for level_db, latency_ms in people.WAVE_V_MS[person].items():
        assert traces[level_db]["response"] == "present"
        assert traces[level_db]["waves"]["V"]["latency_ms"] == pytest.approx(latency_ms, abs=0.25)
    for level_db in people.NO_RESPONSE_DB[person]:
        assert traces[level_db]["response"] != "present"
        assert not any(traces[level_db]["waves"].values())
    [threshold] = result["thresholds"]
    assert threshold["ear"] == "right"
    assert threshold["threshold_db"] == pytest.approx(people.THRESHOLD_DB[person], abs=5)


@pytest.mark.parametrize("person", ["P3", "P6"])
def test_each_level_alone_gives_wave_v_too(real_data, person):
    from edge_app.analysis.analyzer import analyze
    from edge_app.analysis.options import Options

    for level_db, latency_ms in people.WAVE_V_MS[person].items():
        [trace] = analyze(people.repeats(person, level_db), Options(pool=True)).traces
        assert trace.waves["V"].latency_ms == pytest.approx(latency_ms, abs=0.25)


def test_no_single_repeat_without_a_response_is_called_present(real_data, wavefive):
    files = [people.file_of(p, db) for p, levels in people.NO_RESPONSE_DB.items() for db in levels]
    traces = wavefive("analyze", *files, "--json").json["traces"]
    assert len(traces) == 27
    assert {trace["response"] for trace in traces} <= {"absent", "inconclusive"}


def test_the_mouse_passes_from_20_db_and_has_no_waves_marked(real_data, wavefive):
    files = [real_data / "mouse-sweeps" / f"{db:02}dB.npz" for db in (0, 20, 40, 80)]
    options = ["--population", "other", "--window-ms", 1, 6.7, "--json"]
    result = wavefive("analyze", *files, *options).json
    assert [t["screen"]["outcome"] for t in result["traces"]] == ["refer", "pass", "pass", "pass"]
    assert not any(wave for trace in result["traces"] for wave in trace["waves"].values())
    assert result["thresholds"][0]["threshold_db"] == 20


def test_a_level_that_the_file_overrules_is_reported(real_data, wavefive):
    ran = wavefive("analyze", people.file_of("P3", 60), "--pool", "--level-db", 20, "--json")
    assert ran.json["traces"][0]["level_db"] == 60
    assert "its own level" in ran.err
