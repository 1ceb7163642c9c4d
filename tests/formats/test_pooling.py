"""`--pool` merges true repeats, and nothing else."""

import numpy as np
import pytest

from edge_app.analysis.analyzer import analyze
from edge_app.analysis.options import Options
from edge_app.analysis.pool import pool
from edge_app.analysis.trace import Trace
from edge_app.formats.batch import read_batch
from edge_app.formats.hints import Hints
from edge_app.verdict.terms import Verdict
from tests.formats.samples import NOISE_UV as NOISE
from tests.formats.samples import TIME_MS, UV, arf, biosig_rz, joined

POOL = Options(pool=True)


def table(*header_rows, sizes=None, seed=0):
    count = len(header_rows[-1]) - 1
    noise_uv = np.random.default_rng(seed).normal(0, 0.02, (len(UV), count))
    uv = np.outer(UV, sizes or [1] * count) + noise_uv
    return joined([*header_rows, *np.column_stack([TIME_MS, uv]).round(4)])


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("L", "R"),
        ("LE", "RE"),
        ("left", "Right"),
        ("Lt", "Rt"),
        ("LeftEar", "RightEar"),
        ("AS", "AD"),
    ],
)
@pytest.mark.parametrize("form", ["{} 80 dB run {}", "{}_80dB_{}", "80 dB {} #{}"])
def test_a_deaf_ear_is_never_pooled_with_a_hearing_one(read, left, right, form):
    names = [form.format(ear, k) for ear in (left, right) for k in range(1, 5)]
    traces = read(table(["time_ms", *names], sizes=[0] * 4 + [1] * 4)).traces
    deaf, hearing = analyze(traces, POOL).traces
    assert (deaf.response != "present", hearing.response) == (True, "present")
    assert left == "AS" or (deaf.ear, hearing.ear) == ("left", "right")


APART = [
    ("pre 80 dB", "post 80 dB"),
    ("ch1 80 dB", "ch2 80 dB"),
    ("Chan 1", "Chan 2"),
    ("80 dB 4k", "80 dB 8k"),
    ("500Hz", "1,000 Hz"),
    ("f4000 80dB", "f8000 80dB"),
    ("80 dB 4000", "80 dB 8000"),
    ("80 dB 0.5", "80 dB 1"),
    ("80 dB frobnitz", "80 dB"),
    ("mouse 1", "mouse 2"),
    ("day1", "day2"),
    ("ear 1", "ear 2"),
    ("freq 1", "freq 2"),
    ("level 1", "level 2"),
    ("左", "右"),
    ("80 dB +", "80 dB -"),
    ("80 dB SPL", "80 dB nHL"),
    ("ipsi", "contra"),
    ("Cz-M1", "Cz-M2"),
    ("click 11.1/s", "click 88.1/s"),
    ("4 kHz masker 1 kHz", "4 kHz masker 2 kHz"),
]
REPEATS = [
    ("80 dB", "80 dB"),
    ("80 dB", "80 dB.1"),
    ("80 dB", "80dB (2)"),
    ("left 80 dB run 1", "L 80 dB run 2"),
    ("4k 80 dB rep1", "4000 Hz 80 dB rep2"),
    ("pre #1", "Pre #7"),
    ("80dB_r1", "80dB_r2"),
    ("trial 3", "trial 4"),
]


@pytest.mark.parametrize("names", APART + REPEATS, ids=" | ".join)
def test_only_a_repeats_number_may_differ(read, names):
    result = analyze(read(table(["time_ms", *(f'"{name}"' for name in names)])).traces, POOL)
    assert len(result.traces) == (2 if names in APART else 1)
    assert result.warnings[0].startswith("Nothing was pooled" if names in APART else "Pooled")


@pytest.mark.parametrize("upper", [["", "Left", "", "Right", ""], ["Ear", "L", "L", "R", "R"]])
def test_ears_in_an_upper_header_row_are_kept_apart_and_the_user_is_told(read, upper):
    result = analyze(read(table(upper, ["time_ms", *["80 dB"] * 4])).traces, POOL)
    assert [t.name for t in result.traces] == ["left 80 dB, 2 pooled", "right 80 dB, 2 pooled"]
    left, right = filter(None, dict.fromkeys(upper[1:]))
    assert result.warnings == [
        f"Pooled as repeats: 2 × {left} 80 dB; 2 × {right} 80 dB.",
        "Kept apart by ear (left; right).",
    ]


@pytest.mark.parametrize(
    ("key", "values", "pools"),
    [
        ("Date", ["2020-01-01 10:00", "2020-02-01 10:00"], 2),
        ("Date", ["2020-01-01 10:00", "2020-01-01 10:05"], 1),
        ("Time", ["pre", "post"], 2),
        ("Noise", ["on", "off"], 2),
        ("Ear", [1, 2], 2),
        ("Rejected", [3, 17], 1),
    ],
)
def test_a_column_or_row_of_labels_parts_traces_unless_it_only_measures(read, key, values, pools):
    curves = [UV + NOISE, UV - NOISE]
    rows = ([value, 80, *uv] for value, uv in zip(values, curves, strict=True))
    along = read(joined([[key, "Level", *range(len(UV))], *rows]), sample_rate_hz=20_000)
    down = read(table([key, *values], ["time_ms", "80 dB", "80 dB"]))
    assert [len(analyze(c.traces, POOL).traces) for c in (along, down)] == [pools] * 2


def test_pools_of_two_tones_have_two_names(read):
    traces = read(table(["time_ms", *["4k 80 dB", "8k 80 dB"] * 2])).traces
    names = [trace.name for trace in analyze(traces, POOL).traces]
    assert names == [f"tone {hz} Hz 80 dB, 2 pooled" for hz in (4000, 8000)]


def test_a_systems_channels_are_kept_apart(read):
    header, row = biosig_rz().decode().replace(",,,Memo", ",Chan,,Memo").splitlines()
    rows = [row.replace(",,,", f",{channel},,", 1) for channel in (1, 2)]
    for data in ("\n".join([header, *rows]), arf([(4000, 70, 1), (4000, 70, 2)])):
        assert [t.step for t in analyze(read(data).traces, POOL).traces] == [None, "channel 2"]


@pytest.mark.parametrize(
    ("names", "pools"),
    [
        (["zoe_L_1", "zoe_L_2", "zoe_R_1", "zoe_R_2"], 2),
        (["80dB", "70dB"], 2),
        (["pre", "post"], 2),
        (["a", "b", "r1", "r2"], 1),
    ],
)
def test_files_that_only_their_names_tell_apart_are_not_pooled(wavefive, saved, names, pools):
    paths = [saved(table(["time_ms", "uv"], seed=k), f"{n}.csv") for k, n in enumerate(names)]
    ran = wavefive("analyze", *paths, "--pool", "--json")
    assert len(ran.json["traces"]) == pools
    assert ("ept apart" in ran.err) == (pools > 1)


def repeats(**fields):
    return [
        Trace("a", TIME_MS, UV + np.roll(NOISE, 7 * k), **{key: v[k] for key, v in fields.items()})
        for k in range(4)
    ]


def test_another_rate_is_no_repeat_but_the_scatter_of_one_is():
    traces = analyze(repeats(rate_hz=[37.1, 11.1, 37.103, 11.1]), POOL).traces
    assert [(t.rate_hz, t.name[-8:]) for t in traces] == [(37.1, "2 pooled"), (11.1, "2 pooled")]


def test_pooling_brings_back_nothing_that_the_triggers_could_not_support():
    [rough] = analyze(repeats(onset_error_ms=[None, 2, None, None]), POOL).traces
    assert (rough.response, rough.waves["V"]) == ("present", None)
    verdict = Verdict("incomplete", "An artefact.", 100)
    [unsound] = analyze(repeats(verdict=[verdict] * 4, notes=[(verdict.reason,)] * 4), POOL).traces
    assert unsound.response == "inconclusive"


@pytest.mark.parametrize(
    "row",
    [
        ["Treatment", "pre", "", "post", ""],
        ["Session:", "pre", "pre", "post", "post"],
        ["", "", "", "post", ""],
        ["", 1, 1, 2, 2],
        ["Animal ID", 1, 1, 2, 2],
    ],
    ids=str,
)
@pytest.mark.parametrize("order", [1, -1], ids=["above", "below"])
def test_no_header_row_that_tells_columns_apart_is_dropped(read, row, order):
    data = table(*[row, ["time_ms", *["80 dB"] * 4]][::order], sizes=[0, 0, 1, 1])
    traces = read(data).traces
    assert traces[0].step != traces[2].step
    assert max(np.ptp(trace.uv) for trace in pool(traces)) > 0.9 * np.ptp(UV)


def test_frequencies_without_a_unit_are_no_repeats_numbers(read):
    traces = read(table(["time_ms", "80dB_0.5", "80dB_1", "80dB_2"])).traces
    assert [trace.step for trace in traces] == ["0.5", "1", "2"]


def test_a_frequency_keeps_its_thousands(read):
    [trace] = read(table(["time_ms", '"11,314 Hz 80 dB"'])).traces
    assert (trace.stimulus, trace.step) == ("tone 11314 Hz", None)


@pytest.mark.parametrize(
    ("names", "count"), [(("m4", "m4_post"), 2), (("m4_ch1", "m4_ch2"), 2), (("run1", "run2"), 1)]
)
def test_file_names_keep_channels_and_a_later_phase_apart(saved, names, count):
    paths = [saved(table(["time_ms", "80 dB"], seed=k), f"{n}.csv") for k, n in enumerate(names)]
    assert len(pool(read_batch(paths, POOL, Hints()).traces(to_pool=True))) == count
