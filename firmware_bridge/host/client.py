"""The app's handle on the bridge process."""

import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Self

from firmware_bridge.config import BridgeConfig, GroundCheck, Opened, Run, Source, Started
from firmware_bridge.errors import DeviceError
from firmware_bridge.host.decoder import Block, Decoder
from firmware_bridge.ring import STOP, Ring
from firmware_bridge.simulation import Setup
from stimuli.trains import Mix, Train
from wavefive_errors import WavefiveError

_REPLY_TIMEOUT_S = 30.0


class Bridge:
    """The board, real or simulated. Leaving `with` stops the sound and ends the process."""

    def __init__(self, config: BridgeConfig) -> None:
        self.config = config
        self._ring = Ring.create()
        self._running = False
        self._elapsed_s = 0.0
        ours, theirs = socket.socketpair()
        with theirs:
            fds = (theirs.fileno(), self._ring.fd)
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "firmware_bridge", *map(str, (*fds, os.getpid()))],
                pass_fds=fds,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                env=_environment(),
                cwd="/",  # the user of a service may have no right to the caller's folder
                # Ctrl-C is for the app, which then stops the bridge in good order.
                start_new_session=True,
            )
        self._connection = Connection(ours.detach())
        try:
            opened: Opened = self._ask(config)
        except BaseException:
            self.close()
            raise
        self.chip_id = opened.chip_id
        self.warnings = opened.warnings

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def acquire(
        self,
        train: Train | Mix | None = None,
        *,
        infant: bool = True,
        source: Source = "electrodes",
        sample_rate_hz: int | None = None,
        setup: Setup = "normal",
        block_s: float = 0.1,
    ) -> Iterator[Iterator[Block]]:
        """Play and record for as long as the `with` lasts. Blocks may be up to 0.5 s long."""
        rate_hz = sample_rate_hz or self.config.sample_rate_hz
        run = Run(rate_hz, source, train, infant, setup, self._elapsed_s)
        self._ring.reset()
        started: Started = self._ask(run)
        self._running = True
        try:
            yield self._blocks(Decoder(self.config, run, started.loop_gain), rate_hz, block_s)
        finally:
            self._ring.counters[STOP] = 1
            if self._running:
                self._running = False
                # A fault after the last block that was wanted spoils nothing.
                with suppress(DeviceError):
                    self._reply()

    def ground_is_loose(self) -> bool:
        return bool(self._ask(GroundCheck()))

    def close(self) -> None:
        self._ring.counters[STOP] = 1
        self._connection.close()
        try:
            self._process.wait(2)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._ring.close()

    def _blocks(self, decoder: Decoder, sample_rate_hz: int, block_s: float) -> Iterator[Block]:
        # Blocks of one size make a seeded exam the same however the processes were scheduled.
        frames = round(sample_rate_hz * block_s)
        simulation = self.config.simulation
        poll_s = 0.002 if simulation and not simulation.realtime else 0.025
        waited_s = 0.0
        while True:
            if self._ring.unread >= frames:
                waited_s = 0.0
                block = decoder.decode(*self._ring.read(frames))
                self._elapsed_s += len(block.valid) / sample_rate_hz
                yield block
            elif not self._connection.poll(poll_s) and waited_s < _REPLY_TIMEOUT_S:
                waited_s += poll_s
            elif self._ring.unread < frames:
                self._running = False
                self._reply(timeout_s=0)
                return

    def _ask(self, message: object) -> Any:
        with suppress(ConnectionError):  # the reply says why
            self._connection.send(message)
        return self._reply()

    def _reply(self, timeout_s: float = _REPLY_TIMEOUT_S) -> Any:
        reply: Any = DeviceError(
            "The process that drives the board has stopped. Start again; if it happens again, "
            "run `wavefive selftest`."
        )
        with suppress(EOFError, ConnectionError):
            if self._connection.poll(timeout_s):
                reply = self._connection.recv()
            else:
                self._process.kill()
        if isinstance(reply, WavefiveError):
            raise reply
        return reply


def _environment() -> dict[str, str]:
    """The child must find this same code, and BLAS threads would only disturb it."""
    path = [*os.environ.get("PYTHONPATH", "").split(os.pathsep), str(Path(__file__).parents[2])]
    return {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(str(Path(folder).absolute()) for folder in path if folder),
        "OPENBLAS_NUM_THREADS": "1",
    }
