"""The bridge on the simulator in one process, where its findings can be laid beside the truth."""

import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from multiprocessing import Pipe

import numpy as np

from firmware_bridge.board.ads1299 import Ads1299
from firmware_bridge.board.preparation import prepare
from firmware_bridge.board.readloop import read_frames
from firmware_bridge.board.service import serve
from firmware_bridge.config import BridgeConfig, Run
from firmware_bridge.converter import DELAY_SAMPLES
from firmware_bridge.host.client import Bridge
from firmware_bridge.host.decoder import Block, Decoder
from firmware_bridge.host.onsets import Onset
from firmware_bridge.ring import Ring
from firmware_bridge.sim.hardware.board import Board
from firmware_bridge.sim.hardware.opening import open_simulated
from stimuli.trains import Audio, Mix


@dataclass
class Observed:
    """`errors_us` has each trusted onset less the time at which its sound really arrived."""

    board: Board
    blocks: list[Block]
    onsets: list[Onset]
    errors_us: np.ndarray


def observe(
    config: BridgeConfig, run: Run, seconds: float, *, keep_blocks: bool = True
) -> Observed:
    """The truth holds for one unbroken stream of audio, so not across an underrun."""
    board = Board(config.simulation, config.wiring)
    ports, blocks, onsets = board.ports(), [], []
    chip = Ads1299(ports)
    chip.power_up()
    with closing(Ring.create()) as ring:
        player, loop_gain = prepare(run, ring, ports, config)
        chip.start(run.sample_rate_hz, run.source, loop_gain)
        decoder, frames = Decoder(config, run, loop_gain), run.sample_rate_hz // 10

        def decode_and_go_on() -> bool:
            if ring.unread < frames:
                return True
            block = decoder.decode(*ring.read(frames))
            onsets.extend(block.onsets)
            blocks.extend([block] * keep_blocks)
            return block.first_sample + len(block.valid) < seconds * run.sample_rate_hz

        speed_hz = config.wiring.spi_speed_hz
        read_frames(
            ports, ring, player, decode_and_go_on, frame_bytes=chip.frame_bytes, speed_hz=speed_hz
        )

    errors_us = []
    if player:
        trains = Mix.of(run.train).trains
        zero_frames = [Audio.of(train, config.calibration).zero_frame for train in trains]
        played = [train.presentations(number) for number, train in enumerate(trains)]
        for onset in onsets:
            frame = next(played[onset.train]).frame + zero_frames[onset.train]
            leaves_ns = board.sound_card.leaves_dac_ns(frame) + 1000 * config.wiring.loopback_tau_us
            found_ns = (onset.sample - DELAY_SAMPLES) * board.chip.period_ns
            if onset.doubt is None:
                errors_us.append((found_ns - leaves_ns) / 1000 - config.wiring.tube_delay_ms * 1000)
    return Observed(board, blocks, onsets, np.array(errors_us))


@contextmanager
def in_this_process(config: BridgeConfig) -> Iterator[Bridge]:
    """A bridge whose board runs in a thread, where its electrodes can be reached."""

    def run():
        with open_simulated(config.simulation, config.wiring) as ports, suppress(EOFError):
            serve(theirs, ring, ports, config, lambda: True)

    ours, theirs = Pipe()
    with closing(Ring.create()) as ring, theirs:
        bridge = Bridge.__new__(Bridge)
        vars(bridge).update(config=config, _ring=ring, _connection=ours, _elapsed_s=0.0)
        thread = threading.Thread(target=run)
        thread.start()
        try:
            ours.recv()
            yield bridge
        finally:
            ours.close()
            thread.join()
