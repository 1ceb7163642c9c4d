from functools import partial

import pytest

from edge_app.analysis.overruling import with_response, with_threshold
from edge_app.exam.protocol import Protocol
from edge_app.exam.request import Request
from edge_app.exam.runner import run_exam
from edge_app.store.amend import void_exam
from edge_app.store.overrule import overrule_stored
from edge_app.unit.unit import Unit
from tests.tui.desk import loud
from wavefive_errors import InputError

ONE_BAND = {
    "name": "band",
    "goal": "threshold",
    "sweeps": 2000,
    "stimulus": {"kind": "chirp", "band_hz": 2000, "level_db": 30, "rate_hz": 60},
    "recording": {"contralateral": False},
    "search": {"lowest_db": 30, "highest_db": 40},
}
SILENCE = partial(with_response, position=0, to="absent", reason="Muscle")


def test_rulings_and_the_first_corrections_outlast_a_further_recording(data_dir):
    data_dir.mkdir()
    (data_dir / "corrections.toml").write_text('source = "Ours"\n[chirp]\n2000 = -7\n')
    request, refusals = Request(Protocol.model_validate(ONE_BAND), ear="right"), []
    with Unit(loud(), sample_rate_hz=8000) as unit:
        exam_id = run_exam(unit, request).exam.id
        overrule_stored(unit.store, exam_id, SILENCE)
        setting = partial(with_threshold, index=0, to="threshold", level_db=40, reason="Clear")
        ruled = overrule_stored(unit.store, exam_id, setting)
        (data_dir / "corrections.toml").unlink()

        def meddle(_):
            if not refusals and unit.store.outbox.is_running(exam_id):
                with pytest.raises(InputError) as refusal:
                    overrule_stored(unit.store, exam_id, setting)
                refusals.append(refusal)

        again = run_exam(unit, request, meddle, earlier=ruled)
        void_exam(unit.store, exam_id, "Training")
        with pytest.raises(InputError, match="void"):
            overrule_stored(unit.store, exam_id, setting)
    assert refusals[0].match("being recorded")
    assert len(again.traces) > len(ruled.traces)
    assert (again.traces[0].response, again.traces[0].overrules) == (
        "absent",
        ruled.traces[0].overrules,
    )
    [found] = again.thresholds
    assert (found.ehl_db, found.automatic.ehl_db, found.overrule.reason) == (33, 23, "Clear")
