"""A request, worked out into steps. Whatever is wrong with it shows here, before any sound."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edge_app.analysis.corrections import built_in_corrections
from edge_app.condition import Population
from edge_app.dsp.filter import Band
from edge_app.exam.protocol import StepSpec, StimulusSpec
from edge_app.exam.request import Request
from edge_app.exam.step import Step, is_soft
from edge_app.verdict.crossover import ATTENUATION_DB, is_undermasked, needed_masking_db
from edge_app.verdict.microphonic import Doubts, doubts_of
from edge_app.verdict.search import Search, search_for, tone_delay_ms
from edge_app.verdict.timing import Timing
from firmware_bridge.config import BridgeConfig
from firmware_bridge.limit import bounded_audio
from stimuli.levels import Ear, Transducer
from stimuli.sounds import Sound
from stimuli.trains import MOST_TRAINS, Masker, Train
from wavefive_errors import InputError

# From this level a click's early waves are as much evidence as its wave V.
_LOUD_NHL_DB = 60.0
_LOUD_WINDOW_MS = (1.0, 12.0)
# Random intervals reach this share of the mean either way, and at most so far.
_SPREAD_SHARE, _WIDEST_SPREAD_MS = 0.48, 12.0
_LEAST_PAUSE_MS = 0.5


def plan(request: Request, config: BridgeConfig) -> list[Step]:
    """The steps in order, the right ear first. For a threshold, each is where a search starts."""
    protocol = request.protocol
    both_in_turn = request.ear == "both" and not protocol.binaural
    ears: tuple[Ear, ...] = ("right", "left") if both_in_turn else (request.ear,)
    specs: list[StimulusSpec] = [*protocol.steps] or [protocol.stimulus]
    if config.calibration.transducer != "insert":
        specs = [spec for spec in specs if not spec.clamped]
        if not specs:
            raise InputError("Headphones have no tube to clamp. Use inserts for this protocol.")
    steps = [_step(spec, ear, request, config) for ear in ears for spec in specs]
    if protocol.goal == "threshold" and protocol.search.discharge_ehl_db is not None:
        steps = [_from_discharge(step, protocol.search.discharge_ehl_db, request) for step in steps]
    for step in steps:
        bounded_audio(step.train, config.calibration, infant=request.infant(config.simulation))
        if protocol.goal != "average":
            _check_fit_for_a_verdict(step, config)
    if request.model:
        request.model.check_protocol(protocol.name)
        request.model.check_traces(
            [t for step in steps for t in step.blank_traces(np.array([0.0, step.epoch_ms]))]
        )
    return steps


def rounds(steps: Sequence[Step]) -> list[list[Step]]:
    """The steps that play at once, in turn."""
    size = MOST_TRAINS if all(step.together for step in steps) else 1
    return [list(steps[first : first + size]) for first in range(0, len(steps), size)]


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
    apart = protocol.clamps and train.polarity == "alternating"
    if not config.external and (protocol.goal != "average" or protocol.together or apart):
        train = _at_random_times(train)
    if protocol.goal == "screen" or (apart and ear != "both" and not config.external):
        train = _masked(train, config.calibration.transducer)
    # One TTL line cannot label two trains, and masking noise would drown the other ear's.
    together = protocol.together and config.trigger != "ttl" and train.noise_spl_db is None
    population = request.population(config.simulation)
    # A verdict rests on wave V alone, since a nerve may answer where the brainstem does not.
    early_too = protocol.goal == "average" and not config.external
    recording, timing = protocol.recording, _timing(train, config.wiring.tube_delay_ms)
    band = Band(
        recording.high_pass_hz,
        recording.low_pass_hz,
        recording.high_pass_order,
        recording.low_pass_order,
    )
    wanted = replace(
        _search(train, population, early_too), band=band, faint=protocol.goal == "threshold"
    )
    search, notes = timing.guard(wanted, continuous=True)
    epoch_ms = recording.epoch_ms + tone_delay_ms(sound.name)
    if (
        protocol.goal != "average"
        and recording.epoch_ms >= search_for(population, None).window_ms[1]
    ):
        # Sweeps that would do for a click are drawn out for a low octave chirp's later response.
        epoch_ms = max(epoch_ms, wanted.window_ms[1])
    return Step(
        name=spec.name if isinstance(spec, StepSpec) else None,
        train=train,
        level_db=level_db,
        level_scale=spec.level_scale,
        population=population,
        sweeps=request.sweeps or protocol.sweeps,
        max_seconds=protocol.max_seconds,
        epoch_ms=epoch_ms,
        band=band,
        timing=timing,
        search=search,
        notes=tuple(notes),
        together=together,
        clamped=spec.clamped,
        apart=_doubts(band, config) if apart else None,
        bracket_db=protocol.search.bracket_db if protocol.goal == "threshold" else None,
        attenuation_db=None if config.external else ATTENUATION_DB[config.calibration.transducer],
        contralateral_too=recording.contralateral or ear == "both",
    )


def _from_discharge(step: Step, ehl_db: float, request: Request) -> Step:
    if request.stimulus and request.protocol.steps:
        raise InputError(
            f"`{request.protocol.name}` has a stimulus of its own for each frequency. "
            "Leave out --stimulus, or use `threshold`."
        )
    correction_db = (request.options.corrections or built_in_corrections()).db_for(step.stimulus)
    if correction_db is None:
        raise InputError(
            f"No correction to dB eHL is known for a {step.stimulus}. Add one to corrections.toml, "
            "or remove `discharge_ehl_db` from the protocol."
        )
    discharge_db = ehl_db - correction_db
    louder_db = max(discharge_db - step.train.level_nhl_db, 0)
    return replace(step.at_level(step.level_db + louder_db), discharge_db=discharge_db)


def _doubts(band: Band, config: BridgeConfig) -> Doubts:
    transducer, ttl = config.calibration.transducer, config.trigger == "ttl"
    return doubts_of(band, config.sample_rate_hz, transducer, ttl=ttl, external=config.external)


def _sound(spec: StimulusSpec, chosen: str | None) -> Sound:
    sound = Sound(
        spec.kind,
        spec.duration_us,
        spec.ramp_us,
        spec.frequency_hz,
        spec.high_pass_hz,
        spec.low_pass_hz,
        spec.band_hz,
    )
    if chosen is None:
        return sound
    sound = replace(sound, band_hz=None)
    if chosen.isdigit():
        return replace(sound, kind="tone", frequency_hz=int(chosen))
    return replace(sound, kind="chirp" if chosen == "chirp" else "click")


def _at_random_times(train: Train) -> Train:
    """Any steady tone locks to some steady rate, and then adds up like a response."""
    start_ms, end_ms = train.span_ms
    room_ms = train.shortest_interval_ms - (end_ms - start_ms)
    room_ms -= min(_LEAST_PAUSE_MS, room_ms / 2)
    return replace(
        train, spread_ms=min(_SPREAD_SHARE * train.interval_ms, _WIDEST_SPREAD_MS, room_ms)
    )


def _masked(train: Train, transducer: Transducer) -> Train:
    """A sound that reaches the other cochlea would let that ear earn this one's PASS.

    Too little noise will not do, as it may in a search: if the limit forbids it, nothing plays.
    """
    level_db = train.level_nhl_db
    needed_db = needed_masking_db(level_db - ATTENUATION_DB[transducer], level_db)
    if not is_undermasked(train.noise_spl_db, needed_db):
        return train
    return replace(train, noise_spl_db=needed_db)


def _timing(train: Train, tube_delay_ms: float) -> Timing:
    """The transducer's field reaches the electrodes before its sound reaches the ear."""
    starts_ms, ends_ms = train.span_ms[0], train.sound.waveform().span_ms[1]
    timing = Timing.paced(train.interval_ms, train.jitter_ms, train.shortest_interval_ms)
    if train.spread_ms and train.polarity == "alternating":
        timing = Timing.at_random(train.interval_ms, train.spread_ms)
    return replace(timing, artefact_ms=(starts_ms - tube_delay_ms, ends_ms - tube_delay_ms))


def _search(train: Train, population: Population, early_too: bool) -> Search:
    usual = search_for(population, train.sound.name)
    usual = replace(usual, soft=is_soft(train))
    loud_click = train.sound.kind == "click" and train.level_nhl_db >= _LOUD_NHL_DB
    if early_too and loud_click and train.polarity == "alternating" and not train.masker:
        return replace(usual, window_ms=_LOUD_WINDOW_MS)
    return usual


def _check_fit_for_a_verdict(step: Step, config: BridgeConfig) -> None:
    train = step.train
    # These two come first: either leaves a rate locked that random times would otherwise free.
    if config.external:
        raise InputError(
            "The unit cannot hear an outside stimulator, so it can give no verdict with one. "
            "Use `diagnostic`, or turn off external_stimulator in settings.toml."
        )
    if train.polarity != "alternating" or train.masker:
        raise InputError(
            "The stimulus artefact could pass for a response. A verdict needs "
            'polarity = "alternating" and no masker.'
        )
    rate = f"{1000 / train.interval_ms:.4g} stimuli a second"
    if locked_hz := step.timing.locked_hz:
        mains = " and ".join(map(str, locked_hz))
        raise InputError(
            f"A rate of {rate} locks to {mains} Hz mains, so hum would pass for a response. "
            "Use a rate such as 21.1, 37.1 or 52.2."
        )
    if step.search is None:
        raise InputError(f"At {rate} the next stimulus covers the response. Lower the rate.")
    if step.epoch_ms < step.search.window_ms[1]:
        raise InputError(
            f"A response is due until {step.search.window_ms[1]:.3g} ms, but the sweeps end "
            "sooner. Raise `recording.epoch_ms`."
        )
