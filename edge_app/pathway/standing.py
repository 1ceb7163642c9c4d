"""Where a baby stands after its exams, and what is due next."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from edge_app.pathway.rules import Risk, Rules
from stimuli.levels import Side

State = Literal["unscreened", "incomplete", "rescreen", "audiology", "later_test", "passed"]
NotScreened = Literal["medical exclusion", "parental refusal"]

_EARS: tuple[Side, Side] = ("right", "left")
_NEXT_STEP: dict[State, str] = {
    "unscreened": "Screen both ears.",
    "incomplete": "Screen both ears again.",
    "rescreen": "Rescreen both ears.",
    "audiology": "Refer to an audiologist.",
    "later_test": "Book a later hearing test.",
    "passed": "No further test is needed now.",
}


@dataclass(frozen=True)
class Sitting:
    """One exam of any kind, with all its attempts. Whatever is unknown is None.

    `level_nhl_db` is the loudest at which an ear passed. `at` is handed back, never compared.
    """

    exam_id: str
    at: str
    screening: bool = True
    outcomes: Mapping[Side, str] = field(default_factory=dict)
    voided: bool = False
    level_nhl_db: float | None = None
    age_weeks: float | None = None
    risks: tuple[str, ...] = ()
    not_screened: NotScreened | None = None


@dataclass(frozen=True)
class Standing:
    """`since` is the sitting that led to this state, and `screenings` how many have counted.

    `too_young` speaks of the last sitting, where that left the screening incomplete.
    """

    state: State = "unscreened"
    reason: str = "Not screened yet."
    since: Sitting | None = None
    screenings: int = 0
    too_young: bool = False

    @property
    def open(self) -> bool:
        """Whether the baby is still owed something."""
        return self.state not in ("unscreened", "passed")

    @property
    def next_step(self) -> str:
        if self.state == "incomplete" and self.too_young:
            return "Screen both ears once the baby is old enough."
        if self.state == "incomplete" and self.since and self.since.not_screened:
            return "Offer the screening again."
        return _NEXT_STEP[self.state]


def standing_of(sittings: Iterable[Sitting], rules: Rules, risks: Iterable[str] = ()) -> Standing:
    """`sittings` are one baby's, oldest first. `risks` are any learnt since.

    A risk holds from the first sitting that names it: the next unit may not have been told.
    No exam ends the state "audiology", since that is a person's decision.
    """
    standing, known, last = Standing(), set[str](), None
    passed: set[Side] = set()
    for sitting in sittings:
        if sitting.voided:
            continue
        known, last = known | set(sitting.risks), sitting
        standing = _with_risks(standing, known, rules, sitting)
        if sitting.screening and standing.state != "audiology":
            standing, passed = _after(standing, passed, sitting, rules)
            standing = _with_risks(standing, known, rules, sitting)
    return _with_risks(standing, known | set(risks), rules, last)


def objections(
    standing: Standing,
    rules: Rules,
    *,
    age_weeks: float | None,
    gestation_weeks: float | None = None,
    both_ears: bool = True,
) -> list[str]:
    """Why a screening now would go against the pathway. Empty if it is due."""
    found = []
    if standing.state in ("audiology", "later_test", "passed"):
        found.append(f"{standing.reason} {standing.next_step}")
    if problem := _age_problem(age_weeks, rules):
        wait = age_weeks is not None and age_weeks < rules.youngest_weeks
        found.append(f"{problem} {'Screen later.' if wait else _NEXT_STEP['audiology']}")
    if age_weeks is None and gestation_weeks and gestation_weeks < rules.youngest_weeks:
        found.append(
            f"Born before {rules.youngest_weeks:g} weeks, so perhaps too young to screen. "
            "Give the birth date."
        )
    if rules.both_ears_in_one_sitting and not both_ears:
        found.append("A screening covers both ears in one sitting.")
    return found


def _after(
    before: Standing, passed: set[Side], sitting: Sitting, rules: Rules
) -> tuple[Standing, set[Side]]:
    """Also gives the ears whose PASS holds, for sites that take them one sitting at a time."""
    count = before.screenings + 1
    if referred := [ear for ear in _EARS if sitting.outcomes.get(ear) == "refer"]:
        reason = f"REFER in {'both ears' if referred[1:] else f'the {referred[0]} ear'}"
        state: State = "audiology" if count >= rules.most_screenings else "rescreen"
        reason += f" at screening {count} of {rules.most_screenings}."
        standing = Standing(state, reason, sitting, count)
    else:
        standing = before
    passing = {ear for ear in _EARS if sitting.outcomes.get(ear) == "pass"}
    doubt = _doubt(sitting, rules) if passing else None
    kept = set() if rules.both_ears_in_one_sitting else passed - set(referred)
    passed = kept if doubt else kept | passing
    if referred or before.state in ("passed", "later_test"):
        return standing, passed
    if len(passed) == len(_EARS):
        return Standing("passed", "Both ears passed.", sitting, count), passed
    if sitting.age_weeks is not None and sitting.age_weeks > rules.oldest_weeks:
        reason = _age_problem(sitting.age_weeks, rules) or ""
        return Standing("audiology", reason, sitting, before.screenings), passed
    if before.state == "rescreen":
        return before, passed
    too_young = sitting.age_weeks is not None and sitting.age_weeks < rules.youngest_weeks
    reason = doubt or _lack(sitting, passed)
    return Standing("incomplete", reason, before.since or sitting, too_young=too_young), passed


def _with_risks(
    standing: Standing, names: set[str], rules: Rules, sitting: Sitting | None
) -> Standing:
    if standing.state == "audiology":
        return standing
    if risks := rules.risks_with("no_screening", names):
        reason = f"No screening with {_listed(risks)}."
        return replace(standing, state="audiology", reason=reason, since=sitting)
    if standing.state == "rescreen" and (risks := rules.risks_with("no_rescreening", names)):
        reason = f"A REFER after {_listed(risks[:1])} is not screened again."
        return replace(standing, state="audiology", reason=reason)
    if standing.state == "passed" and (risks := rules.risks_with("later_test", names)):
        reason = f"Both ears passed, but a loss may follow {_listed(risks)}."
        return replace(standing, state="later_test", reason=reason)
    return standing


def _doubt(sitting: Sitting, rules: Rules) -> str | None:
    """Why a PASS in this sitting does not count."""
    if sitting.level_nhl_db is not None and sitting.level_nhl_db > rules.loudest_pass_nhl_db:
        return f"A PASS at {sitting.level_nhl_db:g} dB nHL does not count."
    return _age_problem(sitting.age_weeks, rules)


def _age_problem(age_weeks: float | None, rules: Rules) -> str | None:
    if age_weeks is not None and age_weeks < rules.youngest_weeks:
        return f"Too young to screen: under {rules.youngest_weeks:g} weeks since conception."
    if age_weeks is not None and age_weeks > rules.oldest_weeks:
        return f"Too old to screen: over {rules.oldest_weeks:g} weeks since conception."
    return None


def _lack(sitting: Sitting, passed: set[Side]) -> str:
    if sitting.not_screened:
        return f"Not screened: {sitting.not_screened}."
    lacking = [ear for ear in _EARS if ear not in passed]
    return "Neither ear has a verdict." if lacking[1:] else f"The {lacking[0]} ear has no verdict."


def _listed(risks: list[Risk]) -> str:
    provisional = not any(risk.verified for risk in risks)
    return " and ".join(risk.label for risk in risks) + " (provisional)" * provisional
