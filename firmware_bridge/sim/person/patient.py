"""A virtual person's two ears. The figures and their sources are in docs/simulator.md."""

import math
from collections.abc import Iterator, Sequence
from itertools import takewhile

import numpy as np

from firmware_bridge.sim.person.age import Age
from firmware_bridge.sim.person.brainstem import Brainstem
from firmware_bridge.sim.person.cochlea import Cochlea, Excitation
from firmware_bridge.sim.person.microphonic import Microphonic
from firmware_bridge.sim.person.recorded import RecordedResponse
from firmware_bridge.sim.person.shapes import BANDS_HZ, PER_MS, Heard, noise_rms_at_0_db_spl
from firmware_bridge.simulation import Simulation

_EARS = (0, 1)
_DEAD = (math.inf, math.inf, math.inf, math.inf)
# A sound is answered once this much more has been heard, in case a masker follows it.
_WAIT_FRAMES = round(12 * PER_MS)
# The brainstem hardly answers a crossed sound that the ear itself has heard this much better.
_PRECEDENCE_DB = 15.0

# Its first frame, and its µV on the left and right electrode, or on both alike.
Response = tuple[int, np.ndarray]


class Patient:
    def __init__(self, simulation: Simulation) -> None:
        def rng(*purpose: int) -> np.random.Generator:
            return np.random.default_rng([simulation.seed, 1, *purpose])

        kind, age, person = simulation.patient, Age(simulation.weeks), rng(0)
        self.impedances_kohm = person.uniform(1.0, 3.5, 3)
        # What the head takes off a sound on its way to the other cochlea.
        self._broad_crossing_db = person.uniform(57, 63)
        self._narrow_crossing_db = person.uniform(55, 65)
        offsets_db = person.normal(0, 3) + person.normal(0, 1.5, (2, len(BANDS_HZ)))
        offsets_db = offsets_db.clip(-7, 7)
        losses_db = (_DEAD, _DEAD) if kind in ("deaf", "restless") else simulation.loss_db
        self._firing = kind != "neuropathy"
        self.cochleas = [Cochlea(age, losses_db[ear], offsets_db[ear]) for ear in _EARS]
        self._brainstems = [
            Brainstem(age, rng(1), rng(2, ear), delayed=kind == "delayed") for ear in _EARS
        ]
        self._microphonics = [
            Microphonic(rng(3, ear), losses_db[ear], neuropathy=not self._firing) for ear in _EARS
        ]
        self._recorded = RecordedResponse(*simulation.waveform) if simulation.waveform else None
        self.rest()

    def rest(self) -> None:
        """The sound has stopped, and the next will count its frames from 0."""
        self._waiting: tuple[list[tuple[Heard, Excitation, float]], ...] = ([], [])
        for cochlea in self.cochleas:
            cochlea.rest()

    def respond(
        self, sounds: Sequence[Sequence[Heard]], noise_rms: Sequence[float], settled_frame: float
    ) -> Iterator[Response]:
        """Take each ear's new sounds and steady noise. No more will start before that frame."""
        noise_db = [_db(rms / noise_rms_at_0_db_spl()) for rms in noise_rms]
        masking_db = [
            round(max(noise_db[ear], noise_db[1 - ear] - self._broad_crossing_db, 0))
            for ear in _EARS
        ]
        for ear in _EARS:
            for sound in sounds[ear]:
                yield from self._strike(ear, sound, masking_db)
        for ear in _EARS:
            yield from self._fire(ear, settled_frame - _WAIT_FRAMES)

    def _strike(self, ear: int, sound: Heard, masking_db: list[int]) -> Iterator[Response]:
        level_db = round(_db(sound.gain), 1)
        own = self.cochleas[ear].excite(sound.shape, level_db, masking_db[ear])
        if self._recorded:
            if self._firing and own.above_threshold_db >= 0:
                first, recorded_uv = self._recorded.at(sound.shape.zero_frame)
                yield sound.frame + first, recorded_uv
            return
        uv = self._microphonics[ear].respond(sound.shape, level_db, math.copysign(1, sound.gain))
        if uv is not None:
            yield sound.frame, _on_electrodes(ear, uv)
        if not self._firing:
            return
        if own.bands:
            self._waiting[ear].append((sound, own, 1.0))
        broad = sound.shape.band is None
        level_db -= self._broad_crossing_db if broad else self._narrow_crossing_db
        crossed = self.cochleas[1 - ear].excite(sound.shape, level_db, masking_db[1 - ear])
        if crossed.bands:
            behind_db = max(own.above_threshold_db - crossed.above_threshold_db, 0)
            self._waiting[1 - ear].append((sound, crossed, math.exp(-behind_db / _PRECEDENCE_DB)))

    def _fire(self, ear: int, before_frame: float) -> Iterator[Response]:
        waiting = self._waiting[ear]
        waiting.sort(key=lambda entry: entry[0].zero_frame)
        while waiting and (zero := waiting[0][0].zero_frame) < before_frame:
            sound, excitation, share = waiting.pop(0)
            gaps = ((other.zero_frame - zero, theirs) for other, theirs, _ in waiting)
            later = [(n / PER_MS, e) for n, e in takewhile(lambda g: g[0] < _WAIT_FRAMES, gaps)]
            volley = self.cochleas[ear].answer(zero / PER_MS, sound.shape, excitation, later)
            start, uv = self._brainstems[ear].respond(volley, share)
            yield round(zero + start), _on_electrodes(ear, uv)


def _on_electrodes(ear: int, same_and_other_uv: np.ndarray) -> np.ndarray:
    return same_and_other_uv[::-1] if ear else same_and_other_uv


def _db(ratio: float) -> float:
    return 20 * math.log10(abs(ratio)) if ratio else -math.inf
