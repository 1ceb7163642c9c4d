"""Feeds a collector's database with exams whose every time is chosen."""

import itertools
import time
from contextlib import closing, contextmanager

from edge_app.fleet.messages import ExamMessage, read
from edge_app.fleet.server.archive import Archive
from edge_app.fleet.server.programme.order import utc
from edge_app.fleet.server.programme.register import timing_of
from edge_app.fleet.upload.identity import Identity

KEY, PASSWORD = b"k" * 32, "correct horse"
named = Identity("a", KEY).pseudonym
DAY_S = 86_400
START_S = int(time.time()) - 300 * DAY_S
_numbers = itertools.count(1)


def at(day):
    return START_S + day * DAY_S


def exam(day, left="pass", right="pass", *, clock_days=0, dated=True, **changes):
    """Made on `day`, by a unit whose clock is `clock_days` ahead."""
    outcomes = {ear: found for ear, found in (("left", left), ("right", right)) if found}
    fields = {"version": 1, "id": f"e{next(_numbers)}", "unit": "a", "revision": 1, "patient": "p"}
    fields |= {"protocol": "screen", "screening": True, "status": "complete", "seconds": 60.0}
    fields |= {"simulated": False, "calibrated": True, "lost_frames": 0, "population": "newborn"}
    fields |= {"software_version": "1", "traces": [], "thresholds": [], "notes": []}
    fields |= {"outcomes": outcomes, "started_at": utc(at(day + clock_days))}
    fields |= {"series": "s", "sequence": round(day * 1000)}
    if dated:
        fields |= {"not_before_s": at(day) - 1, "not_after_s": at(day) + 1}
    return ExamMessage(**fields | changes)


def old(day, *outcomes, **changes):
    """From a unit of the first release."""
    return exam(day, *outcomes, dated=False, series=None, sequence=None, **changes)


def amended(message, **changes):
    kind = "voided" if changes.get("voided") else "moved"
    change = {"kind": kind, "at": utc(at(0)), "by": "Kim", "reason": None}
    change["from_patient"] = message.patient
    fields = message.model_dump()
    return ExamMessage(**fields | {"amendments": [*fields["amendments"], change]} | changes)


class Ward:
    def __init__(self, archive):
        self.archive, self._last_s = archive, at(200)

    def deliver(self, *messages, day=None, clock_error_s=None):
        for message in messages:
            self._last_s = self._last_s + 1 if day is None else at(day)
            text = message.model_dump_json()
            timing = timing_of(message, self._last_s, clock_error_s)
            with self.archive.transaction():
                self.archive.keep(read(text.encode(), ExamMessage), text, timing, utc(self._last_s))

    def listed(self, **options):
        return self.archive.register.listed(**{"simulated": False} | options)

    def states(self):
        return {baby["patient"]: baby["state"] for baby in self.listed()}

    def decide(self, action, patient="p", reason="Seen by audiology."):
        register = self.archive.register
        with self.archive.transaction():
            getattr(register, action)(register.baby(patient, False), "Dr Roy", reason)


@contextmanager
def ward_at(path):
    with closing(Archive(path)) as archive:
        archive.db.execute("PRAGMA synchronous=OFF")
        yield Ward(archive)
