import pytest

from edge_app.exam.protocol import load_protocol, protocol_files
from wavefive_errors import InputError

LEAST = 'name = "mine"\nsweeps = 100\n{top}\n[stimulus]\nlevel_db = 70\nrate_hz = 21.1\n{rest}\n'
STEP = '[[steps]]\nname = "a"\n'


def load(tmp_path, text):
    (tmp_path / "mine.toml").write_text(text)
    return load_protocol(tmp_path / "mine.toml")


@pytest.mark.parametrize(
    ("name", "sweeps", "binaural", "steps"),
    [
        ("kallstrand", 1024, True, 0),
        ("bywater", 1375, True, 0),
        ("barajas", 2048, False, 0),
        ("nielzen", 1024, True, 13),
    ],
)
def test_papers_protocols_have_their_sweeps_and_a_plain_mean(name, sweeps, binaural, steps):
    protocol = load_protocol(name)
    assert (protocol.sweeps, protocol.binaural, len(protocol.steps)) == (sweeps, binaural, steps)
    assert protocol.recording.average == "plain"


def test_step_takes_what_it_leaves_out_from_the_stimulus(tmp_path):
    rest = f'polarity = "rarefaction"\n{STEP}interval_ms = 50'
    (step,) = load(tmp_path, LEAST.format(top="", rest=rest)).steps
    assert (step.level_db, step.polarity, step.mean_interval_ms) == (70, "rarefaction", 50)


def test_copy_in_the_data_folder_is_found_by_name_but_cannot_hide_a_built_in(data_dir):
    (data_dir / "protocols").mkdir(parents=True)
    text = protocol_files()["barajas"].read_text().replace("2048", "500")
    for name in ("ours", "barajas"):
        (data_dir / "protocols" / f"{name}.toml").write_text(text)
    assert [load_protocol(name, data_dir).sweeps for name in ("ours", "barajas")] == [500, 2048]


@pytest.mark.parametrize(
    ("top", "rest", "cause"),
    [
        ("", "levle_db = 3", "`stimulus.levle_db` is not a known key"),
        ("", 'polarity = "up"', "`stimulus.polarity` is 'up'.*'rarefaction', 'condensation'"),
        ("", "jitter_ms = nan", "`stimulus.jitter_ms` is nan"),
        ("", "interval_ms = 50", "Give one, not both"),
        ("", "ramp_us = 200", "`ramp_us` is longer"),
        ("", "high_pass_hz = 900\nlow_pass_hz = 800", "stimulus's `high_pass_hz` must be below"),
        ("", "[recording]\nhigh_pass_hz = 900\nlow_pass_hz = 800", "recording's `high_pass_hz`"),
        ("", 'masker = { position = "forward" }', "`stimulus.masker.level_db` is missing"),
        ("", f"{STEP}level_db = 400", "`steps.1.level_db` is 400"),
        ("", STEP * 2, "same name"),
        ("", "[search]\nlowest_db = 90", "Swap them"),
        ("", "level_db = 60", "not valid TOML.*line 7"),
        ('goal = "screen"\nbinaural = true', "", "one ear at a time"),
        ("steps = 3", "", "`steps` is 3"),
    ],
)
def test_mistake_is_named_with_its_file_and_key(tmp_path, top, rest, cause):
    with pytest.raises(InputError, match=f"mine.toml.*{cause}"):
        load(tmp_path, LEAST.format(top=top, rest=rest))


def test_protocol_that_would_never_end_is_refused(tmp_path):
    with pytest.raises(InputError, match="nothing ends the recording"):
        load(tmp_path, LEAST.format(top="", rest="").replace("sweeps = 100", ""))


def test_unknown_name_is_answered_with_the_choices():
    with pytest.raises(InputError, match=r"no protocol or file 'bywatr'.*bywater"):
        load_protocol("bywatr")
