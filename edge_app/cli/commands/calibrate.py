"""`wavefive calibrate`."""

import itertools
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from threading import Event

import click

from edge_app.cli.options.simulation import sim_options
from edge_app.cli.output import FiniteFloat, json_option, print_json, print_table, say, warn
from edge_app.exam.plan import plan
from edge_app.exam.protocol import load_protocol
from edge_app.exam.request import Request
from edge_app.unit.calibrate import Coupler, Measurement, surprises
from edge_app.unit.calibration_log import Reading, readings_in_force, save_readings
from edge_app.unit.unit import Unit
from firmware_bridge.simulation import Simulation
from stimuli.levels import Ear, MeterScale, Side, sides_of
from stimuli.sounds import TONE_FREQUENCIES_HZ, Sound
from wavefive_errors import InputError

_SOUNDS = (
    {"click": Sound(), "chirp": Sound("chirp")}
    | {str(hz): Sound("tone", frequency_hz=hz) for hz in TONE_FREQUENCIES_HZ}
    | {f"chirp-{hz}": Sound("chirp", band_hz=hz) for hz in TONE_FREQUENCIES_HZ}
)
_BLOCKS_PER_S = 10
# Long enough to tell that the DAC plays.
_CHECK_S = 1


@click.command()
@click.option("--operator", metavar="NAME", help="Who takes the readings.")
@click.option(
    "--stimulus",
    type=click.Choice(list(_SOUNDS), case_sensitive=False),
    multiple=True,
    help="Repeatable. A number is a tone pip, in Hz, and chirp-500 an octave chirp. "
    "By default, click and chirp.",
)
@click.option("--protocol", metavar="NAME_OR_FILE", help="The stimuli that this protocol plays.")
@click.option(
    "--ear", type=click.Choice(["left", "right", "both"], case_sensitive=False), default="both"
)
@click.option(
    "--coupler",
    type=click.Choice(["reference", "2cc"], case_sensitive=False),
    default="reference",
    help="`reference` is an ear simulator for inserts, an artificial ear for headphones.",
)
@click.option(
    "--scale",
    type=click.Choice(["ppeSPL", "peSPL"], case_sensitive=False),
    help="Whether readings are from peak to peak, or of the peak. Prompts ask for ppeSPL, unless "
    "--protocol gives its level in peSPL. --left-db and --right-db are peSPL without this.",
)
@click.option("--left-db", type=FiniteFloat(0, 200), help="The left reading; see --scale.")
@click.option("--right-db", type=FiniteFloat(0, 200), help="The right reading; see --scale.")
@click.option(
    "--play", type=click.IntRange(1, 600), metavar="SECONDS", help="Only play; store nothing."
)
@click.option("--show", is_flag=True, help="Only list the readings in force.")
@sim_options()
@json_option
def command(
    operator: str | None,
    stimulus: tuple[str, ...],
    protocol: str | None,
    ear: Ear,
    coupler: Coupler,
    scale: MeterScale | None,
    left_db: float | None,
    right_db: float | None,
    play: int | None,
    show: bool,
    simulation: Simulation | None,
    as_json: bool,
) -> None:
    """Set the unit's sound levels from a sound level meter's readings.

    Put the earphone in the coupler, never in an ear. The unit plays each stimulus and asks for the
    reading. For a script: listen with --play, then give --left-db and --right-db.
    """
    both: dict[Side, float | None] = {"left": left_db, "right": right_db}
    given_db = {side: level_db for side, level_db in both.items() if level_db is not None}
    if bool(given_db) + bool(play) + show > 1:
        raise InputError("--show, --play and a reading each do another job. Give one of them.")
    with Unit(simulation, nominal=True) as unit:
        before = _in_force(unit)
        if not show:
            sounds = _sounds(stimulus, protocol, unit)
            chosen = scale or ("peSPL" if given_db else None)
            todo = [
                Measurement(unit, sound, side, coupler, chosen or usual)
                for side in sides_of(ear)
                for sound, usual in sounds
            ]
            if play:
                for measurement in todo:
                    _play(measurement, play)
            else:
                new = _from_flags(todo, given_db, operator) if given_db else _ask(todo, operator)
                if given_db and not scale and sounds[0] == (Sound(), "ppeSPL"):
                    warn("Stored as peSPL. For a peak-to-peak reading, add --scale ppeSPL.")
                for text in surprises(new, before, unit.settings.board.nominal_full_scale_db):
                    warn(text)
        if as_json or not play:
            _print(unit, as_json)


def _sounds(
    names: tuple[str, ...], protocol: str | None, unit: Unit
) -> list[tuple[Sound, MeterScale]]:
    """Each with the scale on which it is best measured."""
    sounds: list[tuple[Sound, MeterScale]] = [
        (_SOUNDS[name], "ppeSPL") for name in names or (() if protocol else ("click", "chirp"))
    ]
    if protocol:
        for step in plan(Request(load_protocol(protocol, unit.store.folder)), unit.config):
            scale: MeterScale = "peSPL" if step.level_scale == "peSPL" else "ppeSPL"
            sounds.append((step.train.sound.unfiltered, scale))
    return list({sound.name: (sound, scale) for sound, scale in sounds}.values())


def _from_flags(
    todo: list[Measurement], given_db: dict[Side, float], operator: str | None
) -> list[Reading]:
    if len({measurement.sound for measurement in todo}) > 1:
        raise InputError("A reading is for one stimulus. Name it with --stimulus.")
    todo = [measurement for measurement in todo if measurement.ear in given_db]
    if len(todo) < len(given_db):
        raise InputError("A reading is for the ear that --ear leaves out. Remove one of the two.")
    readings = [m.reading(given_db[m.ear], _checked_name(operator)) for m in todo]
    for measurement in todo:
        _play(measurement, _CHECK_S)
    save_readings(todo[0].unit.store, readings)
    return readings


def _ask(todo: list[Measurement], operator: str | None) -> list[Reading]:
    """Each reading is stored at once, so that stopping halfway loses none."""
    unit, readings = todo[0].unit, []
    _ = unit.bridge  # a missing board shows before any question
    operator = _checked_name(operator or _answer("Your name"))
    for side, measurements in itertools.groupby(todo, lambda measurement: measurement.ear):
        _tell(f"Put the {side} earphone in the coupler. It must not be in an ear.")
        for measurement in measurements:
            if reading := _ask_while_playing(measurement, operator):
                save_readings(unit.store, [reading])
                readings.append(reading)
    return readings


def _ask_while_playing(measurement: Measurement, operator: str) -> Reading | None:
    _play(measurement, _CHECK_S)
    answered = Event()

    def keep_playing() -> None:
        simulation = measurement.unit.simulation
        # A simulation off the clock would only spin.
        if simulation is None or simulation.realtime:
            with measurement.playing() as blocks:
                all(not answered.is_set() for _ in blocks)

    with ThreadPoolExecutor(1) as thread:
        playing = thread.submit(keep_playing)
        try:
            reading = _ask_reading(measurement, operator)
        finally:
            answered.set()
        playing.result()
    return reading


def _ask_reading(measurement: Measurement, operator: str) -> Reading | None:
    while answer := _answer(f"Reading in dB {measurement.scale} (Enter skips)"):
        try:
            number = answer.lower().partition("db")[0].replace(",", ".")
            return measurement.reading(float(number), operator)
        except ValueError:
            warn(f"{answer!r} is not a number.")
        except InputError as error:
            warn(str(error))
    return None


def _answer(question: str) -> str:
    click.echo(f"{question}: ", err=True, nl=False)
    if not (line := sys.stdin.readline()):
        click.echo(err=True)
        raise InputError(
            "The input ended before the answer. Run this in a terminal, or give --operator, "
            "--stimulus, and --left-db or --right-db."
        )
    return line.strip()


def _checked_name(operator: str | None) -> str:
    name = (operator or "").strip()
    if not name or not name.isprintable():
        raise InputError("A calibration is kept with its operator's name. Give --operator NAME.")
    return name


def _play(measurement: Measurement, seconds: int) -> None:
    with measurement.playing() as blocks:
        _tell(f"Playing the {measurement.title}; expect about {measurement.expected_db:.1f} dB.")
        for _ in itertools.islice(blocks, seconds * _BLOCKS_PER_S):
            pass


def _tell(text: str) -> None:
    click.echo(text, err=True)


def _in_force(unit: Unit) -> list[Reading]:
    return readings_in_force(unit.store, unit.settings.board, simulated=bool(unit.simulation))


def _print(unit: Unit, as_json: bool) -> None:
    readings, status = _in_force(unit), unit.status()
    if as_json:
        print_json(
            {
                "simulated": status.simulated,
                "calibrated_at": status.calibrated_at,
                "due": status.calibration_due,
                "readings": [asdict(reading) | {"due": reading.due} for reading in readings],
            }
        )
        return
    if status.simulated:
        say("SIMULATED: none of this counts for a real board.")
    if not readings:
        say("Not calibrated: levels are nominal.")
        return
    print_table(
        ("Stimulus", "Ear", "Transducer", "Reading", "Date", "Operator"),
        (
            (
                r.stimulus,
                r.ear,
                r.transducer,
                f"{r.reading_db:.1f} dB {r.scale}" + " (2 cc)" * (r.coupler == "2cc"),
                r.at[:10] + " (due)" * r.due,
                r.operator,
            )
            for r in readings
        ),
    )
    say("What is not listed plays at its nominal level.")
    listed = {reading.stimulus for reading in readings}
    if any(status.calibration.is_provisional(s) for s in _SOUNDS.values() if s.name in listed):
        say("Levels in dB nHL are provisional: their references are not checked against ISO 389-6.")
