"""The serial front end, through a real pseudo-terminal, against the emulated firmware."""

import itertools
import os
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.bench_bridge import LARGE_RESPONSE
from firmware_bridge.board.ads1299 import Ads1299, Register
from firmware_bridge.board.hackeeg import hackeeg_ports
from firmware_bridge.board.hackeeg_link import Link
from firmware_bridge.config import BridgeConfig, Wiring
from firmware_bridge.errors import BoardBusyError, DeviceError, RunBrokenError
from firmware_bridge.host.client import Bridge
from firmware_bridge.sim.hardware.arduino import Arduino
from firmware_bridge.sim.hardware.board import Board
from firmware_bridge.simulation import Simulation
from stimuli.trains import Train
from tests.firmware_bridge.board.bench import bench_fixture  # noqa: F401

BUILD = {"series_kohm": 4.99, "loopback_tau_us": 49}
DIAGNOSTIC = ("record", "--protocol", "diagnostic", "--ear", "left", "--json")
MARK = bytes.fromhex("82A143CCC8A144C423")


@pytest.fixture
def arduino():
    arduino = Arduino(Board(Simulation(seed=1, board="hackeeg"), Wiring()))
    yield arduino
    arduino.unplug()


@pytest.fixture
def link(arduino):
    with closing(Link(arduino.path, arduino)) as link:
        link.connect()
        yield link


def simulated(*faults, **more):
    simulation = Simulation(seed=1, board="hackeeg", faults=frozenset(faults), **more)
    return Bridge(BridgeConfig(16000, simulation=simulation))


def take(bridge, count, train=None, **run):
    with bridge.acquire(train, **run) as blocks:
        return list(itertools.islice(blocks, count))


def started(link, arduino):
    chip = Ads1299(hackeeg_ports(link, None, arduino))
    chip.power_up()
    chip.start(16000, "test", 24)
    return chip


def test_the_emulation_has_the_firmwares_traps(link, arduino):
    with pytest.raises(DeviceError, match="502"):
        link.ask("rdatac")
    with pytest.raises(DeviceError, match="406"):
        link.ask("jump")
    assert link.ask("rreg", Register.GPIO) == 0, "GPIO1 is an output"
    chip = started(link, arduino)
    link.ask("stop")
    link.forget_samples()
    arduino.sleep(0.05)
    data = link.samples(0.1) + link.samples(0.1)
    micros, counts = np.ndarray((2, len(data) // 44), "<u4", data, 9, (4, 44))
    assert set(np.diff(counts)) == {1} and np.diff(micros).max() > 40_000
    chip.stop()
    assert chip.read(Register.GPIO) == 1


@pytest.mark.parametrize("mode", ["text", "jsonlines", "messagepack"])
def test_it_connects_to_a_firmware_that_a_killed_host_left_streaming(link, arduino, mode):
    started(link, arduino)
    link.ask(mode)
    os.write(link._port.fd, b'{"COMM')
    link.close()
    arduino.sleep(1)
    link.connect()
    assert link.ask("rreg", Register.CONFIG1) == 0x90


@given(st.lists(st.binary(min_size=35, max_size=35) | st.none(), max_size=12), st.integers(1, 99))
def test_samples_and_replies_come_apart_however_the_bytes_arrive(messages, size):
    reply = b'{"STATUS_CODE":200,"STATUS_TEXT":"Ok"}\r\n'
    data = b"Ready\r\n" + b"".join(MARK + each if each else reply for each in messages)
    link, rest = Link("", None), b""
    for start in range(0, len(data), size):
        rest += data[start : start + size]
        rest = rest[link._parse(rest) :]
    assert b"".join(link._samples) == b"".join(MARK + each for each in messages if each)
    assert len(link._replies) == messages.count(None)


def test_missed_frames_show_in_the_stamps_also_across_their_wrap():
    with simulated("dropped-frames", frame_loss=0.01, frame_loss_burst=10) as bridge:
        blocks = take(bridge, 55, source="test")
    valid = np.concatenate([block.valid for block in blocks])
    assert sum(block.lost_frames for block in blocks) / len(valid) == pytest.approx(0.01, rel=0.4)
    # The test signal turns every 4096 conversions, so one miscounted frame would show.
    uv = np.concatenate([block.uv[0] for block in blocks])
    turns = np.flatnonzero((np.abs(np.diff(uv)) > 3700) & valid[1:] & valid[:-1]) + 1
    assert len(turns) > 15 and not (turns % 4096).any()


def test_a_seed_gives_the_same_samples():
    with simulated() as one, simulated() as other:
        take(one, 1)
        take(other, 1)
        first, second = (take(bridge, 8, Train("left", 60, 27))[-1] for bridge in (one, other))
    assert np.array_equal(first.uv, second.uv) and first.onsets == second.onsets != []


def test_a_chip_that_resets_and_streams_on_breaks_the_run_and_the_next_one_works():
    with simulated("chip-reset") as bridge:
        with pytest.raises(RunBrokenError, match="reset itself"):
            take(bridge, 20, Train("left", 60, 27))
        assert take(bridge, 7, Train("left", 60, 27))[-1].onsets[0].doubt is None


def test_it_says_why_there_is_no_board(link, arduino, tmp_path):
    with pytest.raises(DeviceError, match="with no ADS1299 it never answers"):
        simulated("dead-chip")
    with pytest.raises(DeviceError, match=r"No board.*native USB"):
        Link(str(tmp_path / "none"), arduino).connect()
    with pytest.raises(BoardBusyError):
        Link(arduino.path, arduino).connect()


def test_plugging_it_back_in_is_enough(arduino, tmp_path):
    (tty := tmp_path / "tty").symlink_to(arduino.path)
    with closing(Link(str(tty), arduino)) as link:
        chip = started(link, arduino)
        arduino.unplug()
        with pytest.raises(DeviceError, match="unplugged"):
            chip.stop()
        tty.unlink()
        with pytest.raises(DeviceError, match="unplugged"):
            chip.start(8000, "electrodes", 24)
        arduino.plug_in()
        tty.symlink_to(arduino.path)
        chip.start(8000, "electrodes", 24)
        assert link.samples(0.1)


def test_chosen_in_the_settings_it_finds_wave_v_in_its_place(bench, wavefive):
    bench.build(board="hackeeg", wiring=BUILD, waveform=LARGE_RESPONSE)
    tty = str(bench.folder / "tty")
    bench.settings(front_end="hackeeg", serial_port=tty, sample_rate_hz=16000, **BUILD)
    result = wavefive(*DIAGNOSTIC, "--sweeps", 100).json
    assert (result["exam"]["simulated"], result["exam"]["lost_frames"]) == (False, 0)
    assert result["traces"][0]["waves"]["V"]["latency_ms"] == pytest.approx(5.6, abs=0.1)
    assert bench.events("output") == [], "the Pi's pins are left alone"

    bench.settings(front_end="hackeeg", serial_port=tty, trigger="ttl")
    assert "loop-back trigger" in wavefive(*DIAGNOSTIC).err


def test_unplugging_in_an_exam_stops_the_sound_and_keeps_the_sweeps(bench, wavefive):
    bench.build("unplugs", board="hackeeg", wiring=BUILD)
    bench.settings(front_end="hackeeg", serial_port=str(bench.folder / "tty"), **BUILD)
    ran = wavefive(*DIAGNOSTIC)
    assert ran.code == 3 and "HackEEG was unplugged" in ran.err
    assert len(bench.events("silent")) == len(bench.events("playing")) == 1
    assert bench.events("drained") == []
    [exam] = wavefive("exams", "--json").json
    assert exam["status"] == "interrupted" and exam["seconds"] == pytest.approx(3, abs=0.3)
    assert wavefive("show", exam["id"], "--json").json["traces"][0]["sweeps"] > 20


def test_only_hackeeg_can_be_unplugged(wavefive):
    ran = wavefive(*DIAGNOSTIC, "--sim", "adult", "--sim-fault", "unplugged")
    assert ran.code == 2 and "--sim-board hackeeg" in ran.err
