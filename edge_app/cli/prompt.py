"""Asks on the terminal for what only a person can do during an exam."""

import os
import select
import sys
import termios

import click

from edge_app.exam.events import Controls, TubeAsked


def can_ask() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr))


def ask(asked: TubeAsked, controls: Controls) -> None:
    """Returns at Enter or a stop. A terminal that has gone stops the exam."""
    try:
        keys = sys.stdin.fileno()
        # An Enter that was pressed earlier is no answer.
        termios.tcflush(keys, termios.TCIFLUSH)
        click.echo(f"\r\x1b[K{asked.text} Then press Enter.", err=True)
        while not controls.stop.is_set():
            if select.select([keys], [], [], 0.1)[0]:
                (controls.tube_ready if os.read(keys, 4096) else controls.stop).set()
                return
    except (OSError, termios.error):
        controls.stop.set()
