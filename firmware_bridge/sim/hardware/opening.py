"""Opens the emulated board behind the front end that the simulation names."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

from firmware_bridge.board.hackeeg import hackeeg_ports
from firmware_bridge.board.hackeeg_link import Link
from firmware_bridge.board.ports import Ports
from firmware_bridge.config import Wiring
from firmware_bridge.sim.hardware.arduino import Arduino
from firmware_bridge.sim.hardware.board import Board
from firmware_bridge.simulation import Simulation


@contextmanager
def open_simulated(simulation: Simulation, wiring: Wiring) -> Iterator[Ports]:
    board, faults = Board(simulation, wiring), set[str](simulation.faults)
    if simulation.board != "hackeeg":
        yield board.ports()
        return
    arduino = Arduino(board, has_chip="dead-chip" not in faults, unplugs="unplugged" in faults)
    try:
        with closing(Link(arduino.path, arduino)) as link:
            link.connect()
            ports = hackeeg_ports(link, board.sound_card, arduino)
            yield replace(ports, arrange=board.scene.arrange)
    finally:
        arduino.unplug()
