"""A request, worked out into steps. Whatever is wrong with it shows here, before any sound."""

from dataclasses import dataclass, replace

from edge_app.analysis import expect
from edge_app.analysis.trace import Population
from edge_app.dsp.mains import locked_mains_hz
from edge_app.exam.protocol import StepSpec, StimulusSpec
from edge_app.exam.request import Request
from firmware_bridge.config import BridgeConfig
from firmware_bridge.limit import bounded_audio
from stimuli.errors import InputError
from stimuli.levels import Ear
from stimuli.sounds import Sound
from stimuli.trains import Masker, Train

# Kept between the electrical stimulus and the window in which a response is looked for.
_ARTEFACT_MARGIN_MS = 0.4
_SHORTEST_WINDOW_MS = 4.0
# The response to one stimulus must be over before the comb reaches back from the next.
_RESPONSE_LASTS_MS = 15.0


@dataclass(frozen=True)
class Step:
    """One train to one ear, or to both. `window_ms=None` means a response cannot be tested for."""

    name: str | None
    train: Train
    level_db: float
    level_scale: str
    population: Population
    sweeps: int
    max_seconds: float | None
    window_ms: tuple[float, float] | None
    epoch_ms: float
    locked_mains_hz: tuple[int, ...]

    @property
    def stimulus(self) -> str:
        return _stimulus_name(self.train)

    @property
    def title(self) -> str:
        ear = "both ears" if self.train.ear == "both" else f"{self.train.ear} ear"
        what = self.name or self.stimulus
        return f"{ear}, {what}, {self.level_db:g} dB {self.level_scale}"

    def at_level(self, level_db: float) -> "Step":
        level_nhl_db = self.train.level_nhl_db + level_db - self.level_db
        return replace(
            self, level_db=level_db, train=replace(self.train, level_nhl_db=level_nhl_db)
        )


def plan(request: Request, config: BridgeConfig) -> list[Step]:
    """The steps in order, the right ear first. For a threshold, each is where a search starts."""
    protocol = request.protocol
    both_in_turn = request.ear == "both" and not protocol.binaural
    ears: tuple[Ear, ...] = ("right", "left") if both_in_turn else (request.ear,)
    specs: list[StimulusSpec] = [*protocol.steps] or [protocol.stimulus]
    steps = [_step(spec, ear, request, config) for ear in ears for spec in specs]
    for step in steps:
        bounded_audio(step.train, config.calibration, infant=request.infant(config.simulation))
        if protocol.goal != "average":
            _check_fit_for_a_verdict(step, config)
    return steps


def _step(spec: StimulusSpec, ear: Ear, request: Request, config: BridgeConfig) -> Step:
    protocol = request.protocol
    sound = _sound(spec, request.stimulus)
    level_db = spec.level_db
    if request.level_db is not None:
        # Steps keep their distance from the protocol's level, so that a weak train stays weak.
        level_db += request.level_db - protocol.stimulus.level_db
    m = spec.masker
    masker = Masker(m.position, m.level_db, m.duration_ms, m.gap_ms) if m else None
    train = Train(
        ear=ear,
        level_nhl_db=config.calibration.to_nhl_db(
            sound, level_db, spec.level_scale, request.threshold_db
        ),
        interval_ms=spec.mean_interval_ms,
        sound=sound,
        polarity=spec.polarity,
        jitter_ms=spec.jitter_ms,
        masker=masker,
        noise_spl_db=spec.noise_db,
    )
    population = request.population(config.simulation)
    window_ms = _window_ms(train, population, config.wiring.tube_delay_ms)
    locked_hz = locked_mains_hz(train.interval_ms, train.jitter_ms)
    reach_ms = sum(1000 / hz for hz in locked_hz)
    can_test = not locked_hz or reach_ms + _RESPONSE_LASTS_MS <= train.shortest_interval_ms
    return Step(
        name=spec.name if isinstance(spec, StepSpec) else None,
        train=train,
        level_db=level_db,
        level_scale=spec.level_scale,
        population=population,
        sweeps=request.sweeps or protocol.sweeps,
        max_seconds=protocol.max_seconds,
        window_ms=window_ms if can_test else None,
        epoch_ms=protocol.recording.epoch_ms + expect.tone_delay_ms(sound.name),
        locked_mains_hz=locked_hz,
    )


def _sound(spec: StimulusSpec, chosen: str | None) -> Sound:
    sound = Sound(
        spec.kind,
        spec.duration_us,
        spec.ramp_us,
        spec.frequency_hz,
        spec.high_pass_hz,
        spec.low_pass_hz,
    )
    if chosen is None:
        return sound
    if chosen.isdigit():
        return replace(sound, kind="tone", frequency_hz=int(chosen))
    return replace(sound, kind="chirp" if chosen == "chirp" else "click")


def _stimulus_name(train: Train) -> str:
    masker = train.masker
    masking = f", {masker.position} masker {masker.gap_ms:g} ms away" if masker else ""
    return train.sound.name + masking


def _window_ms(
    train: Train, population: Population, tube_delay_ms: float
) -> tuple[float, float] | None:
    """Where a response is expected and no stimulus, this or the next, reaches the electrodes."""
    first_ms, last_ms = expect.response_window_ms(population, train.sound.name)
    ends_ms = train.sound.waveform().span_ms[1] - tube_delay_ms
    next_starts_ms = train.shortest_interval_ms + train.span_ms[0] - tube_delay_ms
    first_ms = max(first_ms, ends_ms + 2 * _ARTEFACT_MARGIN_MS)
    last_ms = min(last_ms, next_starts_ms - _ARTEFACT_MARGIN_MS)
    return (first_ms, last_ms) if last_ms - first_ms >= _SHORTEST_WINDOW_MS else None


def _check_fit_for_a_verdict(step: Step, config: BridgeConfig) -> None:
    train = step.train
    rate = f"{1000 / train.interval_ms:.4g} stimuli a second"
    if step.locked_mains_hz:
        mains = " and ".join(map(str, step.locked_mains_hz))
        raise InputError(
            f"A rate of {rate} locks to {mains} Hz mains, so hum would pass for a response. "
            "Use a rate such as 21.1, 37.1 or 52.2."
        )
    if train.polarity != "alternating" or train.masker:
        raise InputError(
            "The stimulus artefact could pass for a response. A verdict needs "
            'polarity = "alternating" and no masker.'
        )
    if step.window_ms is None:
        raise InputError(f"At {rate} the next stimulus covers the response. Lower the rate.")
    if config.external:
        raise InputError(
            "The unit cannot hear an outside stimulator, so it can give no verdict with one. "
            "Use `diagnostic`, or turn off external_stimulator in settings.toml."
        )
