"""`wavefive stimulus`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from edge_app.analysis.corrections import site_corrections
from edge_app.analysis.options import Options
from edge_app.cli.output import FiniteFloat, json_option, print_json, print_table, say
from edge_app.exam.mixing import Mixer, trains_of
from edge_app.exam.plan import plan, rounds
from edge_app.exam.protocol import MOST_SWEEPS, load_protocol
from edge_app.exam.request import Request
from edge_app.exam.step import Step
from edge_app.formats.output import whole_file
from edge_app.settings import data_dir
from edge_app.unit.unit import Unit
from firmware_bridge.limit import bounded_mix
from stimuli.sounds import AUDIO_RATE_HZ
from stimuli.trains import Mix
from stimuli.wav import Passage, write_wav
from wavefive_errors import InputError


@click.command()
@click.option("--protocol", required=True, metavar="NAME_OR_FILE", help="See `wavefive protocols`.")
@click.option("-o", "--output", required=True, type=click.Path(path_type=Path), metavar="FILE.wav")
@click.option(
    "--ear",
    type=click.Choice(["left", "right", "both"], case_sensitive=False),
    default="both",
    help="`both` is the right ear and then the left, unless the protocol plays them at once.",
)
@click.option("--sweeps", type=click.IntRange(1, MOST_SWEEPS), help="Stimuli a step.")
@click.option("--level-db", type=FiniteFloat(-30, 200), help="On the protocol's scale.")
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
@json_option
def command(protocol: str, output: Path, force: bool, as_json: bool, **choices: Any) -> None:
    """Write the sound of each step in turn, as the DAC would get it: stereo, 32-bit PCM."""
    if output.suffix.lower() != ".wav":
        raise InputError(f"Cannot write the sound to {output}. End the name in .wav.")
    request = Request(load_protocol(protocol, data_dir()), **choices)
    request = replace(request, options=Options(corrections=site_corrections(data_dir())))
    with Unit() as unit:
        config = replace(unit.config, external=False)
    mixer = Mixer(config.calibration, infant=request.infant(None))
    played = [turn for steps in rounds(plan(request, config)) for turn in mixer.turns(steps)]
    passages = []
    for steps in played:
        trains = trains_of(steps)
        audios = bounded_mix(trains, config.calibration, infant=request.infant(None))
        stimuli = request.sweeps or max(map(_most_stimuli, steps))
        passages.append(Passage(Mix(trains), audios, stimuli))
    with whole_file(output, replace=force) as temporary:
        write_wav(temporary, passages)

    rows, frame = [], 0
    for steps, passage in zip(played, passages, strict=True):
        rows += [(step.title, round(frame / AUDIO_RATE_HZ, 6), passage.stimuli) for step in steps]
        frame += passage.frames
    if as_json:
        listed = [dict(zip(("title", "start_s", "stimuli"), row, strict=True)) for row in rows]
        print_json({"steps": listed, "seconds": round(frame / AUDIO_RATE_HZ, 6)})
    else:
        print_table(("Step", "Starts", "Stimuli"), ((t, f"{s:.2f} s", n) for t, s, n in rows))
        say(f"Wrote {output}, {frame / AUDIO_RATE_HZ:.1f} s.")


def _most_stimuli(step: Step) -> int:
    if step.max_seconds is None:
        return step.sweeps
    return min(step.sweeps, max(int(1000 * step.max_seconds / step.train.interval_ms), 1))
