from dataclasses import replace

import pytest

from benchmarks.fleet_rig import screening
from edge_app.analysis.analyzer import analyze
from edge_app.store.store import Store
from tests.analysis.audiograms import audiogram, level

WHY = ("--reason", "Wave V repeats", "--operator", "Ana")
TRACE = ("--trace", "2 kHz right 35 dB")
POINT = ("--ear", "right", "--frequency-hz", 500)


@pytest.fixture(scope="module")
def recorded():
    return audiogram()


@pytest.fixture
def overrule(recorded, data_dir, wavefive):
    with Store(data_dir) as store:
        store.save(recorded)
        store.outbox.confirm(recorded.exam.id, store.revision(recorded.exam.id))
    return lambda *options: wavefive("overrule", recorded.exam.id, *options)


def test_rulings_are_stored_shown_queued_for_upload_and_taken_back(overrule, wavefive, recorded):
    before = wavefive("show", recorded.exam.id, "--json").json
    assert overrule(*TRACE, "--to", "present", *WHY).code == 0
    ruled = overrule(*POINT, "--to", "threshold", "--ehl-db", 20, *WHY, "--json").json
    assert (before["exam"]["upload"], ruled["exam"]["upload"]) == ("confirmed", "waiting")
    assert (ruled["thresholds"][0]["threshold_db"], ruled["thresholds"][0]["ehl_db"]) == (25, 20)

    shown = " ".join(wavefive("show", recorded.exam.id).out.split())
    for words in (
        "present* (absent)",
        "Ana set the threshold of right 500 Hz to 25 dB nHL: Wave V repeats.",
        "500 Hz 20* undetermined 1 kHz 35 65, masked 2 kHz 35* crossover risk at 95",
        "4 kHz over 25, at most 65, masked no response at 100, masked",
        "Right 500 Hz is overruled. Automatic: 25 dB eHL or better.",
        "The type of loss is not determined",
    ):
        assert words in shown

    overrule(*TRACE, "--to", "automatic", *WHY)
    back = overrule(*POINT, "--to", "automatic", *WHY, "--json").json
    assert back["thresholds"] == before["thresholds"]
    assert sum(len(trace["overrules"]) for trace in back["traces"]) == 4


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (("--to", "present", *WHY), "either --trace"),
        ((*TRACE, *POINT, "--to", "present", *WHY), "either --trace"),
        ((*TRACE, "--to", "present", "--reason", "x"), "who decides"),
        ((*TRACE, "--to", "threshold", *WHY), "For a trace"),
        ((*TRACE, "--to", "present", "--level-db", 0, *WHY), "no level"),
        ((*POINT, "--to", "or-better", *WHY), "one of --level-db"),
        (("--trace", "2 kHz", "--to", "present", *WHY), "no trace"),
        (("--ear", "left", "--to", "undetermined", *WHY), "'500 Hz', '1 kHz'"),
    ],
)
def test_an_unclear_ruling_changes_nothing(overrule, options, said, data_dir):
    ran = overrule(*options)
    assert ran.code == 2 and said in ran.err
    with Store(data_dir) as store:
        assert store.exams()[0].upload == "confirmed"


def test_a_refer_cannot_become_a_pass(data_dir, wavefive):
    refer = screening("B1", "refer", "refer")
    with Store(data_dir) as store:
        store.save(refer)
    trace = ("--trace", refer.traces[0].name)
    ran = wavefive("overrule", refer.exam.id, *trace, "--to", "present", *WHY)
    assert ran.code == 2 and "screening's verdict cannot" in ran.err


def test_a_search_of_both_ears_at_once_is_listed_ear_by_ear(wavefive, data_dir):
    played = [("right", 50), ("left", 50), ("right", 20), ("left", 70), ("right", 30)]
    clicks = [
        replace(level(ear, 2000, db, "present"), stimulus="click", name=f"{ear}@{db}")
        for ear, db in played
    ]
    exam = audiogram({}).exam
    with Store(data_dir) as store:
        store.save(analyze(clicks).model_copy(update={"exam": exam}))
    names = [word for word in wavefive("show", exam.id).out.split() if "@" in word]
    assert names[:5] == ["right@50", "right@30", "right@20", "left@70", "left@50"]
