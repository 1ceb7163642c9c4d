"""The bridge process: opens the board, real or simulated, and serves the app."""

import os
import sys
from contextlib import AbstractContextManager, suppress
from multiprocessing.connection import Connection

from firmware_bridge.board.ports import Ports
from firmware_bridge.board.service import serve
from firmware_bridge.config import BridgeConfig
from firmware_bridge.ring import Ring
from wavefive_errors import WavefiveError


def open_ports(config: BridgeConfig) -> AbstractContextManager[Ports]:
    if config.simulation:
        from firmware_bridge.sim.hardware.opening import open_simulated

        return open_simulated(config.simulation, config.wiring)
    from firmware_bridge.board.pi import open_pi

    return open_pi(config.wiring)


def main() -> None:
    socket_fd, ring_fd, app_pid = map(int, sys.argv[1:])
    # The app closing its end, or dying, is the normal way out.
    with Connection(socket_fd) as app, suppress(EOFError, ConnectionError):
        config: BridgeConfig = app.recv()
        try:
            with open_ports(config) as ports:
                serve(app, Ring(ring_fd), ports, config, lambda: os.getppid() == app_pid)
        except WavefiveError as error:
            app.send(error)


main()
