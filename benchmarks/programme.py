"""A made-up screening programme, stored through the collector's own code."""

import random
import time
from contextlib import closing

from benchmarks.fleet_rig import screening
from edge_app.fleet.messages import ExamMessage
from edge_app.fleet.server.archive import Archive
from edge_app.fleet.server.programme.order import utc
from edge_app.fleet.server.programme.register import timing_of
from edge_app.fleet.upload.compose import compose
from edge_app.fleet.upload.identity import Identity
from edge_app.settings.fleet import FleetSettings
from edge_app.store.patient import Patient

IDENTITY = Identity("ward-0", b"k" * 32)
_YEAR_S = 365 * 86_400
_SCREENERS = ("Amara", "Björn", "Chen", "Dilys")


def fill_programme(path, babies, *, refer_share, units=20):
    """A year of babies `MRN-0`, `MRN-1`, …, each screened once. The curves are left out."""
    rng, start_s = random.Random(1), time.time() - _YEAR_S
    bare = screening().model_copy(update={"traces": []})
    model = ExamMessage.model_validate_json(compose(bare, 1, Patient(), IDENTITY, FleetSettings()))
    with closing(Archive(path)) as archive, archive.transaction():
        for number in range(babies):
            at_s = start_s + _YEAR_S * number / babies
            left = "refer" if rng.random() < refer_share else "pass"
            right = "incomplete" if rng.random() < 0.03 else "pass"
            changes = {
                "id": f"{rng.getrandbits(128):032x}",
                "unit": f"ward-{number % units}",
                "patient": IDENTITY.pseudonym(f"MRN-{number}"),
                "lookup": IDENTITY.pseudonym(f"mrn-{number}"),
                "started_at": utc(at_s),
                "outcomes": {"left": left, "right": right},
                "seconds": rng.lognormvariate(3.8, 0.4),
                "operator": rng.choice(_SCREENERS),
            }
            exam = model.model_copy(update=changes)
            archive.keep(exam, exam.model_dump_json(), timing_of(exam, at_s, 0), utc(at_s))
    return path
