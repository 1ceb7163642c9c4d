import hashlib
import hmac
import json
from datetime import date

import pytest
from pydantic import create_model

from benchmarks.fleet_rig import screening
from edge_app.analysis.result import Curve
from edge_app.fleet.messages import ExamMessage, Refusal, read
from edge_app.fleet.upload.compose import redact
from edge_app.fleet.upload.identity import load_identity
from edge_app.store.patient import Patient
from edge_app.store.store import Store
from tests.fleet.support import message

BABY = Patient("MRN-77413", "Zoë Quillfeather", date(2024, 2, 29), "female")
TELLING = "Zoë Quillfeather, MRN-77413, born 2024-02-29, was asleep."


def overheard(wavefive, fleet, listener, data_dir):
    """The patient is named in every field that can hold free text."""
    texts = {"stopped_because": TELLING, "warnings": [TELLING], "settings": {"file": TELLING}}
    result = screening(BABY.id, **texts)
    traces = [trace.model_copy(update={"notes": [TELLING]}) for trace in result.traces]
    with Store(data_dir) as store:
        store.save(result.model_copy(update={"traces": traces, "warnings": [TELLING]}), BABY)
        store.add_note(result.exam.id, TELLING)
    assert wavefive("sync", "--broker", fleet.url, "--once").code == 0
    listener.deliver(b"The broker keeps the order, so all before this has been heard.")
    return "\n".join(f"{heard.topic} {heard.payload.decode()}" for heard in listener.heard)


@pytest.mark.parametrize("send_notes", [False, True])
def test_a_subscriber_to_everything_learns_no_name_birth_date_or_id(
    send_notes, wavefive, fleet, peer, data_dir
):
    data_dir.mkdir()
    if send_notes:
        (data_dir / "settings.toml").write_text("[fleet]\nsend_notes = true\n")
    heard = overheard(wavefive, fleet, peer(fleet), data_dir)

    assert '"curve"' in heard and '"backlog"' in heard
    for secret in ("Zoë", "Quillfeather", "MRN-77413", "2024-02-29", "female"):
        assert secret not in heard
    assert ("was asleep" in heard) == send_notes


def test_the_pseudonym_is_keyed_and_the_same_on_units_that_share_the_key(tmp_path):
    first, second = load_identity(tmp_path / "a"), load_identity(tmp_path / "b")
    assert load_identity(tmp_path / "a") == first
    assert first.unit != second.unit and first.pseudonym("P1") != second.pseudonym("P1")

    key = (tmp_path / "a/fleet/pseudonym.key").read_text().strip()
    (tmp_path / "b/fleet/pseudonym.key").write_text(f"\ufeff{key}\r\n")

    expected = hmac.new(key.encode(), b"P1", hashlib.sha256).hexdigest()[:32]
    assert load_identity(tmp_path / "b").pseudonym(" P1 ") == first.pseudonym("P1") == expected
    assert not (tmp_path / "a/fleet/pseudonym.key").stat().st_mode & 0o077


def test_a_short_key_is_refused(wavefive, data_dir):
    (data_dir / "fleet").mkdir(parents=True)
    (data_dir / "fleet/pseudonym.key").write_text("1234")
    ran = wavefive("sync", "--once")
    assert ran.code == 2 and "pseudonym.key" in ran.err


def test_the_site_may_send_the_plain_id_and_no_id_gives_no_pseudonym():
    assert json.loads(message(screening("P1"), send_patient_id=True))["patient"] == "P1"
    assert json.loads(message(screening(" ")))["patient"] is None


@pytest.mark.parametrize(
    "text",
    ["zoë", "Zoe\u0308", "mrn-77413", "29.2.2024", "02/29/24", "20240229", "29th February 2024"],
)
def test_notes_lose_the_patients_details_however_they_are_written(text):
    assert redact(f"See {text}, 35 dB.", BABY) == "See […], 35 dB."


def test_a_new_key_in_a_result_stays_on_the_unit_and_holds_nothing_up():
    result = screening()

    def grown(record):
        return create_model("Grown", __base__=type(record), novel=(str, "new"))(**dict(record))

    trace = result.traces[0].model_copy(update={"screen": grown(result.traces[0].screen)})
    newer = result.model_copy(update={"exam": grown(result.exam), "traces": [trace]})
    payload = message(newer)
    assert b"novel" not in payload
    assert read(payload, ExamMessage).traces[0].screen.outcome == "pass"


def long_exam(traces, samples):
    result = screening()
    curve = Curve(time_ms=list(range(samples)), uv=[-0.123456789] * samples)
    trace = result.traces[0].model_copy(update={"curve": curve})
    return result.model_copy(update={"traces": [trace] * traces})


def test_sixty_long_traces_fit_and_past_the_limit_the_findings_still_go():
    assert all(trace.curve for trace in read(message(long_exam(60, 1600)), ExamMessage).traces)

    bare = read(message(long_exam(60, 4000)), ExamMessage).traces
    assert [(trace.curve, trace.response) for trace in bare] == [(None, "present")] * 60

    with pytest.raises(Refusal, match="limit is 1 MiB"):
        message(long_exam(3000, 2))
