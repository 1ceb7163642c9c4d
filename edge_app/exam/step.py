"""One train to one ear, or to both, and how it is to be recorded."""

from dataclasses import dataclass, replace

import numpy as np

from edge_app.analysis.trace import Trace
from edge_app.condition import Population
from edge_app.dsp.filter import Band
from edge_app.verdict.microphonic import Doubts
from edge_app.verdict.search import Search
from edge_app.verdict.timing import Timing
from stimuli.levels import SIDES, Calibration, LevelScale, Side, sides_of
from stimuli.trains import Train

_SOFT_NHL_DB = 50.0


def is_soft(train: Train) -> bool:
    """Whether whatever comes before wave V's window may be taken for pick-up."""
    return bool(train.spread_ms) and train.level_nhl_db <= _SOFT_NHL_DB


@dataclass(frozen=True)
class Step:
    """`search=None` means that no response can be tested for, and `notes` then says why.

    `together` lets it play at the same time as other such steps. With `clamped`, the earphone's
    tube is pinched shut. `bracket_db` is set for the levels of a search, which may end with a
    response at `discharge_db`, in dB nHL. `attenuation_db` is the least that the head takes off on
    the way to the other cochlea. With `apart`, each polarity is also averaged by itself.
    """

    name: str | None
    train: Train
    level_db: float
    level_scale: LevelScale
    population: Population
    sweeps: int
    max_seconds: float | None
    epoch_ms: float
    band: Band
    timing: Timing
    search: Search | None
    notes: tuple[str, ...]
    together: bool = False
    clamped: bool = False
    apart: Doubts | None = None
    bracket_db: float | None = None
    discharge_db: float | None = None
    attenuation_db: float | None = None
    contralateral_too: bool = True

    @property
    def stimulus(self) -> str:
        masker = self.train.masker
        masking = f", {masker.position} masker {masker.gap_ms:g} ms away" if masker else ""
        return self.train.sound.name + masking

    @property
    def title(self) -> str:
        ear = "both ears" if self.train.ear == "both" else f"{self.train.ear} ear"
        return f"{ear}, {self.name or self.stimulus}, {self.level_db:g} dB {self.level_scale}"

    def is_calibrated_by(self, calibration: Calibration) -> bool:
        sound, sides = self.train.sound, sides_of(self.train.ear)
        return all(calibration.covers(sound, side, self.level_scale) for side in sides)

    @property
    def tested_ms(self) -> tuple[float, float]:
        """At random times the detector sees more of the signal than the trace shows."""
        if not (self.search and self.search.spread_ms):
            return 0, self.epoch_ms
        first_ms, last_ms = self.search.span_ms
        return min(first_ms, 0), max(last_ms, self.epoch_ms)

    @property
    def sides(self) -> tuple[Side, ...]:
        """The electrodes, the ipsilateral one first."""
        sides = SIDES[::-1] if self.train.ear == "right" else SIDES
        return sides if self.contralateral_too else sides[:1]

    @property
    def crossing_db(self) -> float | None:
        """The most of the stimulus that can reach the other cochlea, in dB nHL."""
        if self.attenuation_db is None or self.train.ear == "both" or self.clamped:
            return None
        return round(self.train.level_nhl_db - self.attenuation_db, 2)

    def at_level(self, level_db: float) -> "Step":
        level_nhl_db = self.train.level_nhl_db + level_db - self.level_db
        train = replace(self.train, level_nhl_db=level_nhl_db)
        search = self.search and replace(self.search, soft=is_soft(train))
        return replace(self, level_db=level_db, train=train, search=search)

    def blank_traces(self, time_ms: np.ndarray) -> list[Trace]:
        """What the step will give, but for the data."""
        return [self._blank(side, time_ms) for side in self.sides]

    def _blank(self, side: Side, time_ms: np.ndarray) -> Trace:
        ear = self.train.ear
        where = side if ear == "both" else f"{ear} {'ipsi' if side == ear else 'contra'}"
        return Trace(
            name=" ".join(filter(None, [self.name, where])),
            time_ms=time_ms,
            uv=np.zeros(len(time_ms)),
            ear=ear,
            side=side,
            level_db=self.level_db,
            level_scale=self.level_scale,
            level_nhl_db=round(self.train.level_nhl_db, 2),
            stimulus=self.stimulus,
            rate_hz=round(1000 / self.train.interval_ms, 4),
            step=self.name,
            population=self.population,
            masking_db=self.train.noise_spl_db,
            crossing_db=self.crossing_db,
            bracket_db=self.bracket_db,
            clamped=self.clamped,
        )
