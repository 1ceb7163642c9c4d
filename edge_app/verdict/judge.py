"""Judges the sweeps of one train on one electrode, for the unit and for files alike."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from edge_app.condition import Condition
from edge_app.dsp.averager import Averager
from edge_app.verdict import reasons
from edge_app.verdict.detector import Detector
from edge_app.verdict.quiet import quiet_nv
from edge_app.verdict.search import Search
from edge_app.verdict.terms import Decision, Facts, Goal, Response, Verdict

# Fewer than this give too rough a noise figure to call a recording quiet.
_FEWEST_SWEEPS_FOR_ABSENT = 100
_LEAST_EFFECTIVE_SHARE = 0.1
_NOISELESS_NV = 0.001
# Before its time is up, a screening refers only at this share of the quiet limit.
_EARLY_REFER_SHARE = 0.6
# A threshold search goes on a little past detection, so that wave V can be marked.
_CLEAR_CURVE_SHARE = 1.5
# Evidence beyond this is building up, and deserves the time that is left.
_HINT = 0.1


@dataclass(frozen=True)
class Question:
    """`search=None` leaves the response untested, and `why_untested` then says why.

    `quiet_share` is the part of a response that the filter leaves, and so of the noise allowed.
    """

    search: Search | None
    alternating: bool = False
    quiet_share: float = 1.0
    why_untested: tuple[str, ...] = ()


class Judge:
    """It reads the noise from `averager` and the losses from `rejected`, which others keep.

    Nothing is absent before `finish`, since only then has the detector looked at every sweep.
    """

    def __init__(
        self,
        condition: Condition,
        time_ms: np.ndarray,
        question: Question,
        averager: Averager,
        rejected: Counter[str],
    ) -> None:
        self._time_ms, self._question = time_ms, question
        self._averager, self._rejected = averager, rejected
        self._quiet_nv = question.quiet_share * quiet_nv(condition)
        search = question.search
        self._detector = (
            Detector(time_ms, search, alternating=question.alternating)
            if search and search.fits(time_ms)
            else None
        )

    @property
    def evidence(self) -> float:
        """From 0 for none to 1 for a detected response."""
        return self._detector.progress if self._detector else 0.0

    def add(self, uv: np.ndarray, polarities: np.ndarray, numbers: np.ndarray) -> None:
        """Accepted sweeps, each with its number among all that were presented."""
        if self._detector:
            self._detector.add(uv, polarities, numbers)

    def has_enough(self, goal: Goal) -> bool:
        """Whether the recording should stop before its planned end."""
        if goal == "average":
            return False
        leaning, noise_nv = self._leaning(), self._averager.residual_noise_nv or np.inf
        if leaning == "present":
            return goal == "screen" or noise_nv <= _CLEAR_CURVE_SHARE * self._quiet_nv
        if leaning != "absent" or self.evidence > _HINT:
            return False
        return goal == "threshold" or noise_nv <= _EARLY_REFER_SHARE * self._quiet_nv

    def finish(self, *, as_planned: bool) -> None:
        """No more sweeps will come. `as_planned` says that the evidence had no say in that."""
        if self._detector:
            self._detector.finish(self._presented, as_planned=as_planned)

    def needs_contact_check(self, facts: Facts) -> bool:
        """An electrode that worked loose is quiet too."""
        return facts.goal != "average" and self.decide(facts).response == "absent"

    def decide(self, facts: Facts | None = None) -> Decision:
        """`facts=None` is for a file, of which nothing but the sweeps is known."""
        response = self._leaning()
        doubt = _doubt(facts, response) if facts else None
        vetoed = doubt and facts and facts.goal != "average"
        if response == "absent" and (vetoed or not (self._detector and self._detector.saw_all)):
            response = "inconclusive"
        told = doubt != reasons.CUT_SHORT and facts and facts.goal != "screen"
        notes = tuple(filter(None, [self._flaw(), doubt if told else None]))
        if response == "present" and self._detector:
            verdict = Verdict("pass", reasons.FOUND, self._detector.detected_at or self._presented)
        elif response == "absent":
            verdict = Verdict("refer", reasons.NOT_FOUND, self._presented)
        else:
            verdict = Verdict("incomplete", doubt or self._why_open(facts), self._presented)
        return Decision(response, verdict, notes)

    @property
    def _presented(self) -> int:
        return self._averager.count + self._rejected.total()

    def _leaning(self) -> Response:
        """What the sweeps so far say by themselves."""
        detector, noise_nv = self._detector, self._averager.residual_noise_nv
        if detector and detector.detected:
            return "present"
        if not detector or (noise_nv is not None and noise_nv < _NOISELESS_NV):
            return "untested"
        tested = min(detector.tested_sweeps, self._averager.effective_count)
        believed = tested >= _FEWEST_SWEEPS_FOR_ABSENT and detector.may_pass and not self._flaw()
        return "absent" if self._is_quiet and believed else "inconclusive"

    @property
    def _is_quiet(self) -> bool:
        noise_nv = self._averager.residual_noise_nv
        return noise_nv is not None and noise_nv <= self._quiet_nv

    def _flaw(self) -> str | None:
        """What, besides noise, could hide a response in these sweeps."""
        search, averager = self._question.search, self._averager
        noise_nv = averager.residual_noise_nv
        if search and not search.covered_by(self._time_ms):
            return reasons.not_covered(search.window_ms)
        if noise_nv is not None and noise_nv < _NOISELESS_NV:
            return reasons.ALL_ALIKE
        if averager.effective_count < _LEAST_EFFECTIVE_SHARE * averager.count:
            return reasons.FEW_COUNT
        return None

    def _why_open(self, facts: Facts | None) -> str:
        search, noise_nv = self._question.search, self._averager.residual_noise_nv
        half = self._presented / 2
        for reason, fault in reasons.UNIT_FAULTS.items():
            if facts and self._rejected[reason] > half:
                return fault
        if flaw := self._flaw():
            return flaw
        if search is None:
            return " ".join(self._question.why_untested)
        if self._is_quiet and self._detector and not self._detector.may_pass:
            return reasons.too_few_for_hum(search.earliest_sweeps)
        if facts is None:
            return reasons.NOISY_OR_SHORT
        if noise_nv is None and self._rejected["too_large"] <= half:
            return reasons.TOO_FEW
        if not facts.out_of_time and not facts.troubled:
            return reasons.TOO_FEW_FOR_QUIET
        return reasons.too_noisy(noise_nv, self._quiet_nv)


def _doubt(facts: Facts, leaning: Response) -> str | None:
    """Why the want of a response must not be believed, if there is a reason."""
    if facts.fault or facts.cut_short:
        return facts.fault or reasons.CUT_SHORT
    if facts.goal == "screen" and facts.broken_off and leaning == "absent":
        return reasons.BROKEN_OFF
    return facts.contact
