"""An exam's events as lines on stderr."""

import sys
from contextlib import suppress

import click

from edge_app.exam import events
from edge_app.text import printable


def show_event(event: events.Event) -> None:
    # A closed pipe or a terminal that hung up is no reason to lose an exam.
    with suppress(OSError):
        _show(event)


def _show(event: events.Event) -> None:
    match event:
        case events.Impedances(kohm=kohm):
            _line("Impedance: " + ", ".join(f"{site} {v:.1f} kΩ" for site, v in kohm.items()))
        case events.StepStarted(step=step, number=number, total=total):
            _line(f"Step {number} of {total}: {step.title}")
        case events.Progress(traces=[trace, *_]) if sys.stderr.isatty():
            noise = f", noise {trace.residual_noise_nv:.0f} nV" if trace.residual_noise_nv else ""
            text = f"{event.done:.0%}, {trace.sweeps} sweeps, {trace.rejected} rejected{noise}"
            click.echo(f"\r\x1b[K  {printable(trace.name)}: {text}", err=True, nl=False)
        case events.Paused(reason=reason):
            _line(f"Paused. {reason or ''}")
        case events.Notice(text=text):
            _line(f"Warning: {text}")
        case events.StepFinished() if sys.stderr.isatty():
            click.echo("\r\x1b[K", err=True, nl=False)


def _line(text: str) -> None:
    click.echo("\r\x1b[K" * sys.stderr.isatty() + printable(text), err=True)
