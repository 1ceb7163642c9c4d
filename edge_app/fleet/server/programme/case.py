"""One baby's place on the list: the bedside's pathway, in the worst order that is possible."""

import json
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from edge_app.condition import TERM_WEEKS
from edge_app.fleet.server.programme.order import Entry, as_late_as_possible, likely_order
from edge_app.pathway.rules import Rules
from edge_app.pathway.standing import Sitting, Standing, standing_of

_IN_DOUBT = "The order of a PASS and this REFER is in doubt, so the worse one is taken."


class Decision(NamedTuple):
    """`covers` has the `findings` of each exam that the person could see, by its id."""

    action: Literal["closed", "reopened"]
    at: str
    by: str
    reason: str
    covers: dict[str, str]


class OpenEar(NamedTuple):
    ear: str
    outcome: str
    exam_id: str


@dataclass(frozen=True)
class Case:
    """`state` is the pathway's, or `closed` or `reopened`. `exam_id` is what led to it."""

    state: str
    open: bool
    since: str
    reason: str
    exam_id: str
    due_on: str | None = None
    ears: tuple[OpenEar, ...] = ()


def findings(sitting: Sitting) -> str:
    """What a decision rests on. A new note or a moved mark leaves it as it is."""
    return json.dumps([sorted(sitting.outcomes.items()), sorted(sitting.risks)])


def covered(entries: list[Entry]) -> dict[str, str]:
    return {e.sitting.exam_id: findings(e.sitting) for e in entries if not e.sitting.voided}


def case_of(entries: list[Entry], decision: Decision | None, rules: Rules, *, named: bool) -> Case:
    """`decision` is the latest. An exam that is not `named` has no patient id."""
    ordered = likely_order(entries)
    valid = [entry for entry in ordered if not entry.sitting.voided]
    standing = _worst_standing(valid, rules)
    sitting = standing.since or ordered[-1].sitting
    case = Case(standing.state, standing.open, sitting.at, standing.reason, sitting.exam_id)
    voided = [e.sitting for e in ordered if e.sitting.voided and e.sitting.screening]
    if standing.state == "unscreened" and voided and named:
        reason = "No screening is left that was not voided."
        case = Case("unscreened", True, voided[0].at, reason, voided[0].exam_id)
    if decision:
        case = _decided(case, decision, valid, rules)
    if not case.open:
        return case
    if silent := [entry.no_response for entry in valid if entry.no_response]:
        found = f"A diagnostic exam found no response in {silent[-1]}."
        case = replace(case, reason=f"{case.reason} {found}")
    sittings = [entry.sitting for entry in valid]
    ears = _open_ears(sittings) if standing.state not in ("passed", "later_test") else ()
    return replace(case, due_on=_due_on(case, sittings or voided, rules), ears=ears)


def _worst_standing(ordered: list[Entry], rules: Rules) -> Standing:
    """A PASS ends a REFER only if it is certainly the later of the two."""
    referred = [entry for entry in ordered if _has(entry.sitting, "refer")]
    standing = _standing(ordered, rules)
    for entry in referred:
        if standing.state not in ("passed", "later_test"):
            break
        worse = _standing(as_late_as_possible(entry, ordered), rules)
        standing = standing if worse.state in ("passed", "later_test") else worse
    last = next((entry for entry in referred if entry.sitting is standing.since), None)
    passes = (e for e in ordered if set(e.sitting.outcomes.values()) == {"pass"})
    if last and any(not (last.before(other) or other.before(last)) for other in passes):
        return replace(standing, reason=f"{standing.reason} {_IN_DOUBT}")
    return standing


def _standing(entries: list[Entry], rules: Rules) -> Standing:
    return standing_of((entry.sitting for entry in entries), rules)


def _has(sitting: Sitting, outcome: str) -> bool:
    return sitting.screening and outcome in sitting.outcomes.values()


def _decided(case: Case, decision: Decision, valid: list[Entry], rules: Rules) -> Case:
    """A decision speaks of the exams that had arrived, whatever their clocks said."""
    now = covered(valid)
    unseen = {exam_id for exam_id in now if decision.covers.get(exam_id) != now[exam_id]}
    if decision.action == "reopened":
        # A PASS may arrive late. One from before the decision is no answer to it.
        decided_s = datetime.fromisoformat(decision.at).timestamp()
        later = {e.sitting.exam_id for e in valid if (e.timing.not_before_s or 0) > decided_s}
        if case.open or (case.state == "passed" and case.exam_id in unseen & later):
            return case
        reason = f"Reopened by {decision.by}: {decision.reason}"
        return Case("reopened", True, decision.at, reason, case.exam_id)
    if case.open:
        sittings = [entry.sitting for entry in valid]
        # Every later exam repeats the baby's risks, which is no news.
        known = {risk for s in sittings if s.exam_id not in unseen for risk in s.risks}
        new = [replace(s, risks=(*{*s.risks} - known,)) for s in sittings if s.exam_id in unseen]
        if any(_has(sitting, "refer") for sitting in new) or standing_of(new, rules).open:
            return replace(case, reason=f"{case.reason} An exam arrived after the case was closed.")
        if any(key not in now and '"refer"' not in was for key, was in decision.covers.items()):
            return replace(case, reason=f"{case.reason} An exam was withdrawn after it was closed.")
    reason = f"Closed by {decision.by}: {decision.reason}"
    return Case("closed", False, decision.at, reason, case.exam_id)


def _due_on(case: Case, sittings: list[Sitting], rules: Rules) -> str:
    """The day on which the baby reaches the age that the next step is aimed at."""
    aims = rules.aims
    aim_weeks = {
        "audiology": aims.diagnosed_by_weeks,
        "reopened": aims.diagnosed_by_weeks,
        "later_test": aims.helped_by_weeks,
    }.get(case.state, aims.screened_by_weeks)
    aged = ((s.at, s.age_weeks) for s in sittings if s.age_weeks is not None)
    at, age_weeks = next(aged, (sittings[0].at if sittings else case.since, TERM_WEEKS))
    # A mistyped birth date must not leave the calendar.
    left = timedelta(weeks=min(max(aim_weeks - age_weeks, 0), 520))
    return (datetime.fromisoformat(at) + left).date().isoformat()


def _open_ears(sittings: list[Sitting]) -> tuple[OpenEar, ...]:
    if not (screenings := [sitting for sitting in sittings if sitting.screening]):
        return ()
    last, ears = screenings[-1], []
    for ear in ("left", "right"):
        found = {sitting.outcomes.get(ear): sitting.exam_id for sitting in screenings}
        if "refer" in found:
            ears.append(OpenEar(ear, "refer", found["refer"]))
        elif "pass" not in found:
            outcome = "incomplete" if "incomplete" in found else "not reached"
            ears.append(OpenEar(ear, outcome, found.get("incomplete", last.exam_id)))
    # Each ear has passed, but not in a way that counts.
    return tuple(ears or (OpenEar(ear, "incomplete", last.exam_id) for ear in ("left", "right")))
