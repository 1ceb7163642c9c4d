"""What `sync` and `collector` share: they run unattended until a signal stops them."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event

import click

from edge_app.text import printable


def log(text: str) -> None:
    click.echo(printable(text).replace("\n", " "), err=True)


@contextmanager
def until_signalled() -> Iterator[Event]:
    stop = Event()
    before = {n: signal.signal(n, lambda *_: stop.set()) for n in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
