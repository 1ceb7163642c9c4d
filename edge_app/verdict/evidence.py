"""How much likelier an average is with a response in it than without, and what it rules out."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np

from edge_app.verdict.bank import Bank
from edge_app.verdict.falls import dies_away, outgrows, towers
from edge_app.verdict.likelihood import Likelihood
from edge_app.verdict.search import Search
from edge_app.verdict.tones import find_tones, steady_share
from edge_app.verdict.whitening import blind_to, noise_model

Rival = Literal["pickup", "tones"]
# What may be in the average besides a response, each with the log of its share.
_Cases = list[tuple[float, Likelihood]]

_LOG_RULED_OUT = math.log(0.05)
_LOOKALIKE_Z = 6.0
# Responses far larger than people's are rare, and worth working out only if something is there.
_SIZE_SCALES = ((1, 0.0), (10, -4.0), (100, -4.0))
# A response alone, when it is first found, gives pick-up far lower odds than these.
_LOG_LARGE_PICKUP = 60.0
# Too high for `absent`, and too low for `present`.
_LOG_DOUBTED = 3.0
_LARGEST_NV = 2.0**20
# A rival is named as the obstacle when it leaves less than this share of the information.
_OBSTACLE_SHARE = 0.6


class Evidence:
    """`covariance` is that of `mean_uv`, both in bins, and rests on `degrees` observations."""

    def __init__(
        self, bank: Bank, search: Search, mean_uv: np.ndarray, covariance: np.ndarray, degrees: int
    ) -> None:
        self._bank, self._search, self._mean_uv, self._covariance = (
            bank,
            search,
            mean_uv,
            covariance,
        )
        self.noise = noise_model(covariance, degrees, filtered_unseen=search.band is None)
        self._whitening = blind_to(self.noise.whitening, bank.ignored)
        self._plain = Likelihood(bank, self._whitening, mean_uv)
        # At random times a tone is only noise.
        self._tones = None if search.spread_ms else find_tones(bank, self._whitening, mean_uv)
        self._cases = [(0.0, self._plain)]
        if self._tones:
            with_tones = Likelihood(bank, self._tones.whitening, mean_uv)
            self._cases = _weighed([*self._cases, (self._tones.log_odds, with_tones)])

    @cached_property
    def log_odds(self) -> float:
        """Without a response, the chance that it ever reaches ln(x) is at most about 1/x."""
        search = self._search
        explained = self._tones and self._tones.explain_all
        if not explained and towers(self._bank.bin_ms, search, self._mean_uv, self._covariance):
            return math.inf
        sizes = _SIZE_SCALES if self._plain.plain_z > _LOOKALIKE_Z else _SIZE_SCALES[:1]
        logs = [
            log + log_share + case.log_ratio(scale * search.size_scale, faint=search.faint)
            for log, case in (self._cases_with_artefact if self._died_away else self._cases)
            for scale, log_share in sizes
        ]
        return min(float(np.logaddexp.reduce(logs)), _LOG_DOUBTED if self._drowned else math.inf)

    def rules_out(self, size_nv: float) -> bool:
        """A response of this size is ruled out in error at most once in 20 recordings."""
        logs = [log + case.log_ratio_at(size_nv / 1000) for log, case in self._cases_with_artefact]
        return bool(np.logaddexp.reduce(logs) <= _LOG_RULED_OUT)

    def log_ratios(self, sizes_nv: np.ndarray) -> np.ndarray:
        """Sizes × generic waves."""
        return self._likeliest.log_ratios(sizes_nv / 1000)

    @cached_property
    def excludes_nv(self) -> float | None:
        """The smallest size, in whole nV, that is ruled out together with all larger ones."""
        high_nv = _LARGEST_NV
        if not self.rules_out(high_nv):
            return None
        while high_nv > 1 and self.rules_out(high_nv / 2):
            high_nv /= 2
        step_nv = high_nv / 4
        while step_nv >= max(1, high_nv / 256):
            high_nv -= step_nv * self.rules_out(high_nv - step_nv)
            step_nv /= 2
        return high_nv

    @cached_property
    def lookalike(self) -> bool:
        """Something like a response is there, though a rival may explain it."""
        only_artefact = not self._tones and self._likeliest is not self._plain
        return self._plain.plain_z > _LOOKALIKE_Z and not only_artefact

    @cached_property
    def rival(self) -> Rival | None:
        """What, besides noise, stands in the way of a verdict."""
        if self._tones and self._likeliest is not self._plain:
            return "tones"
        if self._plain.share_left_by_pickup < _OBSTACLE_SHARE or self.lookalike:
            return "pickup"
        return "tones" if steady_share(self._covariance) > 1 - _OBSTACLE_SHARE else None

    @property
    def has_lasting_pickup(self) -> bool:
        """Only a soft stimulus tells, since it gives no early waves."""
        return self._search.soft and self._has_large_pickup

    @property
    def _drowned(self) -> bool:
        """No model of pick-up is exact, and what it misses of a large one does not average away."""
        guarded = self._search.soft or (self._search.spread_ms and not self._search.early)
        return bool(guarded and self._has_large_pickup) and not outgrows(
            self._bank.bin_ms, self._search, self._mean_uv, self._covariance
        )

    @property
    def _has_large_pickup(self) -> bool:
        return self._plain.log_odds_of_pickup > _LOG_LARGE_PICKUP and not self._died_away

    @cached_property
    def _died_away(self) -> bool:
        return self._plain.has_pickup and dies_away(self._bank.bin_ms, self._search, self._mean_uv)

    @cached_property
    def _cases_with_artefact(self) -> _Cases:
        """Pick-up may have ended with the stimulus. A PASS must also see that it has."""
        if not (self._search.spread_ms and self._plain.has_pickup):
            return self._cases
        bank = replace(self._bank, pickup=self._bank.artefact)
        return _weighed([*self._cases, (0.0, Likelihood(bank, self._whitening, self._mean_uv))])

    @property
    def _likeliest(self) -> Likelihood:
        return max(self._cases_with_artefact, key=lambda case: case[0])[1]


def _weighed(cases: _Cases) -> _Cases:
    """From their prior odds to their shares, by how well each explains the average."""
    logs = np.array([log + case.log_odds_of_pickup for log, case in cases])
    logs -= np.logaddexp.reduce(logs)
    return [(float(log), case) for log, (_, case) in zip(logs, cases, strict=True)]
