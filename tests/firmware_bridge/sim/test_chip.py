"""The emulated chip must punish each mistake that the real one does, or the driver is untested."""

from typing import get_args

import numpy as np
import pytest

from firmware_bridge.board.ads1299 import Ads1299, Register
from firmware_bridge.config import Source, Wiring
from firmware_bridge.errors import DeviceError
from firmware_bridge.sim.hardware.board import Board
from firmware_bridge.simulation import Simulation

RESET, START, RDATAC, SDATAC = 0x06, 0x08, 0x10, 0x11
UV_PER_COUNT = 4.5e6 / 24 / 2**23


@pytest.fixture
def board():
    board = Board(Simulation(seed=1), Wiring())
    board.clock.sleep(0.2)
    return board


def send(board, *data, speed_hz=2_000_000):
    return board.transfer(bytes(data), speed_hz)


def channel_1_uv(board, frames):
    counts = []
    for _ in range(frames):
        board.wait_ready(1)
        counts.append(int.from_bytes(board.transfer(bytes(15), 4_000_000)[3:6], signed=True))
    return np.array(counts) * UV_PER_COUNT


def test_registers_are_out_of_reach_until_sdatac(board):
    send(board, 0x41, 0, 0x90)
    assert send(board, 0x20, 0, 0)[2] == 0
    send(board, SDATAC)
    assert list(send(board, 0x20, 1, 0, 0)[2:]) == [0x3C, 0x96]


def test_chip_is_deaf_while_it_powers_up():
    board = Board(Simulation(), Wiring())
    send(board, SDATAC)
    board.clock.sleep(0.2)
    assert send(board, 0x20, 0, 0)[2] == 0


def test_commands_that_are_clocked_too_fast_are_lost(board):
    send(board, SDATAC)
    send(board, 0x41, 0, 0x90, speed_hz=8_000_000)
    assert send(board, 0x21, 0, 0)[2] == 0x96


@pytest.mark.parametrize(("config1", "noise_uv"), [(0x90, 1.66), (0x91, 0.80), (0x92, 0.56)])
def test_chip_wakes_with_shorted_inputs_and_the_datasheets_noise(board, config1, noise_uv):
    send(board, SDATAC, 0x41, 0, config1, 0x43, 0, 0xE0)
    board.clock.sleep(0.15)
    send(board, RDATAC, START)
    assert np.sqrt(np.mean(channel_1_uv(board, 2000) ** 2)) == pytest.approx(noise_uv, rel=0.06)


def test_nothing_is_converted_without_the_reference(board):
    send(board, START)
    assert not channel_1_uv(board, 20).any()


def test_unread_frames_are_overwritten(board):
    send(board, START)
    first, _ = board.wait_ready(1)
    board.clock.sleep(5.5 / 250)
    assert board.wait_ready(1)[0] == first + 5


def test_reset_opcode_brings_back_rdatac_and_the_defaults(board):
    send(board, SDATAC, 0x41, 0, 0x90, RESET)
    assert send(board, 0x21, 0, 0)[2] == 0
    assert send(board, SDATAC, 0x21, 0, 0)[3] == 0x96


@pytest.mark.parametrize(("rate_hz", "config1"), [(16000, 0x90), (8000, 0x91), (4000, 0x92)])
def test_driver_sets_the_chip_up_as_the_datasheet_says(rate_hz, config1):
    board = Board(Simulation(), Wiring())
    chip = Ads1299(board.ports())
    chip.power_up()
    chip.start(rate_hz, "electrodes", loop_gain=2)
    assert channel_1_uv(board, 5).all()
    chip.stop()
    registers = send(board, 0x20, 0x10, *bytes(17))[2:]
    assert (registers[1], registers[3]) == (config1, 0xEC)
    assert list(registers[5:9]) == [0x60, 0x60, 0x10, 0x10]
    assert list(registers[0x0F:0x11]) == [0, 0], "no current may flow during a recording"


@pytest.mark.parametrize("source", get_args(Source))
def test_driver_never_chooses_a_current_of_microamps(board, source):
    chip = Ads1299(board.ports())
    chip.power_up()
    chip.start(4000, source, 24)
    chip.stop()
    assert chip.read(Register.LOFF) & 0x08 == 0
    chip.ground_is_loose()
    assert chip.read(Register.LOFF) & 0x08 == 0
    assert chip.read(Register.CONFIG3) == 0xEC, "the bias drive is back on"


def test_driver_notices_a_reset_and_starts_the_chip_again(board):
    chip = Ads1299(board.ports())
    chip.power_up()
    assert chip.wrong_register() is None
    send(board, RESET, SDATAC)
    assert chip.wrong_register() == "GPIO reads 0x0F instead of 0x01"
    chip.start(8000, "electrodes", 24)
    chip.stop()
    assert chip.read(Register.CONFIG3) == 0xEC


def test_dead_chip_is_named_with_what_to_check():
    board = Board(Simulation(faults=frozenset({"dead-chip"})), Wiring())
    with pytest.raises(DeviceError, match=r"ID reads 0x00.*power"):
        Ads1299(board.ports()).power_up()
