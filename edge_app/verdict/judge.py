"""Judges the sweeps of one train on one electrode, for the unit and for files alike."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from edge_app.dsp.averager import Averager
from edge_app.verdict import reasons
from edge_app.verdict.contact import no_eeg_fault
from edge_app.verdict.detector import Detector
from edge_app.verdict.expectation import FURTHEST_DB, enough_odds, expected_shares
from edge_app.verdict.growth import SIZES_NV, Reading
from edge_app.verdict.limits import absent_nv, is_absent
from edge_app.verdict.search import Search
from edge_app.verdict.terms import Decision, Facts, Goal, Response, Verdict

# Fewer than this give too rough a measure of the noise to rule anything out.
_FEWEST_SWEEPS_FOR_ABSENT = 100
_LEAST_EFFECTIVE_SHARE = 0.1
_NOISELESS_NV = 0.001
# Before its time is up, a recording ends without a response only at this share of the limit.
_EARLY_SHARE = {"screen": 0.7, "threshold": 1.0}


@dataclass(frozen=True)
class Question:
    """`search=None` leaves the response untested, and `why_untested` then says why."""

    search: Search | None
    alternating: bool = False
    why_untested: tuple[str, ...] = ()


class Judge:
    """It reads the noise from `averager` and the losses from `rejected`, which others keep.

    Nothing is absent before `finish`, since only then has the detector looked at every sweep.
    """

    def __init__(
        self,
        time_ms: np.ndarray,
        question: Question,
        averager: Averager,
        rejected: Counter[str],
    ) -> None:
        self._question = question
        self._averager, self._rejected = averager, rejected
        search = question.search
        self._size_scale = search.size_scale if search else 1.0
        self._covered = not search or search.covered_by(time_ms)
        self._detector = (
            Detector(time_ms, search, alternating=question.alternating)
            if search and search.fits(time_ms)
            else None
        )

    @property
    def evidence(self) -> float:
        """From 0 for none to 1 for a detected response."""
        return self._detector.progress if self._detector else 0.0

    @property
    def sees_pickup(self) -> bool:
        """Whether there is large pick-up that lasts, and no response to account for it."""
        detector = self._detector
        evidence = detector and not detector.detected and detector.evidence
        return bool(evidence and evidence.has_lasting_pickup)

    @property
    def promising(self) -> bool:
        return bool(self._detector and self._detector.promising)

    def add(self, uv: np.ndarray, polarities: np.ndarray, numbers: np.ndarray) -> None:
        """Accepted sweeps, each with its number among all that were presented."""
        if self._detector:
            self._detector.add(uv, polarities, numbers)

    def expect(self, louder: Reading, below_db: float) -> None:
        """Let a response of the same ear to a louder level say when this one's should come."""
        if self._detector and (search := self._question.search) and below_db <= FURTHEST_DB:
            self._detector.expect(expected_shares(search, louder, below_db), enough_odds(below_db))

    def reading(self, facts: Facts) -> Reading | None:
        """What a search may steer by before there is a verdict. None if nothing can be believed."""
        evidence = self._detector and self._detector.evidence
        if not evidence:
            return None
        if self._detector and not self._detector.detected:
            doubt = _doubt(replace(facts, cut_short=False), "inconclusive")
            if doubt or evidence.lookalike or not self._may_rule_out:
                return None
        return Reading.of(evidence.log_ratios(SIZES_NV))

    def has_enough(self, goal: Goal) -> bool:
        """Whether the recording should stop before its planned end."""
        if goal == "average":
            return False
        return self._leaning(_EARLY_SHARE[goal] * self._limit_nv(goal)) in ("present", "absent")

    def finish(self) -> None:
        """No more sweeps will come."""
        if self._detector:
            self._detector.finish(self._presented)

    def needs_contact_check(self, facts: Facts) -> bool:
        """An electrode that worked loose is quiet too."""
        return facts.goal != "average" and self.decide(facts).response == "absent"

    def decide(self, facts: Facts | None = None) -> Decision:
        """`facts=None` is for a file, of which nothing but the sweeps is known."""
        response = self._leaning(self._limit_nv(facts.goal if facts else None))
        doubt = _doubt(facts, response) if facts else None
        vetoed = doubt and facts and (facts.goal != "average" or facts.contact)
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
        believed = response != "present" and not vetoed and self._may_rule_out
        return Decision(response, verdict, notes, self._excludes_nv if believed else None)

    @property
    def _presented(self) -> int:
        return self._averager.count + self._rejected.total()

    def _limit_nv(self, goal: Goal | None) -> float:
        return self._size_scale * absent_nv(goal)

    def _leaning(self, limit_nv: float) -> Response:
        """What the sweeps so far say by themselves."""
        detector, noise_nv = self._detector, self._averager.residual_noise_nv
        if detector and detector.detected:
            return "present"
        if not detector or (noise_nv is not None and noise_nv < _NOISELESS_NV):
            return "untested"
        evidence = detector.evidence if self._may_rule_out else None
        absent = evidence and is_absent(evidence, limit_nv)
        return "absent" if absent else "inconclusive"

    @property
    def _may_rule_out(self) -> bool:
        tested = self._detector.tested_sweeps if self._detector else 0
        enough = min(tested, self._averager.effective_count) >= _FEWEST_SWEEPS_FOR_ABSENT
        return enough and not self._flaw()

    @property
    def _excludes_nv(self) -> float | None:
        evidence = self._detector and self._detector.evidence
        return evidence.excludes_nv if evidence else None

    def _flaw(self) -> str | None:
        """What, besides noise, could hide a response in these sweeps."""
        search, averager = self._question.search, self._averager
        noise_nv = averager.residual_noise_nv
        if search and not self._covered:
            return reasons.not_covered(search.window_ms)
        if noise_nv is not None and noise_nv < _NOISELESS_NV:
            return reasons.ALL_ALIKE
        if averager.effective_count < _LEAST_EFFECTIVE_SHARE * averager.count:
            return reasons.FEW_COUNT
        return None

    def _why_open(self, facts: Facts | None) -> str:
        half, limit_nv = self._presented / 2, self._limit_nv(facts.goal if facts else None)
        for reason, fault in reasons.UNIT_FAULTS.items():
            if facts and self._rejected[reason] > half:
                return fault
        if flaw := self._flaw():
            return flaw
        if self._question.search is None:
            return " ".join(self._question.why_untested)
        evidence = self._detector and self._detector.evidence
        if evidence and self._may_rule_out:
            if evidence.rival:
                return reasons.RIVALS[evidence.rival]
            if (evidence.excludes_nv or np.inf) <= limit_nv:
                return reasons.HINT
        if facts is None:
            return reasons.NOISY_OR_SHORT
        if not evidence and self._rejected["too_large"] <= half:
            return reasons.TOO_FEW
        if not facts.out_of_time and not facts.troubled:
            return reasons.TOO_FEW_FOR_QUIET
        return reasons.too_noisy(self._excludes_nv, limit_nv)


def _doubt(facts: Facts, leaning: Response) -> str | None:
    """Why the want of a response must not be believed, if there is a reason."""
    if facts.fault or facts.cut_short:
        return facts.fault or reasons.CUT_SHORT
    if facts.goal == "screen" and facts.broken_off and leaning == "absent":
        return reasons.BROKEN_OFF
    # A recording that only averages may be of a dummy load, or of a silent background.
    return facts.contact or (no_eeg_fault(facts.slow_eeg_uv) if facts.goal != "average" else None)
