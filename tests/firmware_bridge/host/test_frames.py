from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.bridge_truth import observe
from firmware_bridge.config import BridgeConfig, Run
from firmware_bridge.errors import DeviceError
from firmware_bridge.host.decoder import Decoder, decode_counts
from firmware_bridge.ring import FRAME, FRAME_CAPACITY, FRAME_DTYPE, FRAMES_WRITTEN, Ring
from firmware_bridge.simulation import Simulation

PERIOD_NS = 125_400


def frames_of(samples, *, seqnos=None):
    """Each frame carries its true sample number on channel 1."""
    frames = np.zeros(len(samples), FRAME_DTYPE)
    frames["ready_ns"] = 10**12 + np.array(samples) * PERIOD_NS
    frames["read_ns"] = frames["ready_ns"] + 40_000
    frames["seqno"] = np.array(samples if seqnos is None else seqnos) % 2**32
    frames["data"][:, 0] = 0xC0
    frames["data"][:, 3:6] = [list(int(sample).to_bytes(3)) for sample in samples]
    return frames


def decoded(frames, block_frames=100):
    """The sample numbers that were read. Each, and each that was bridged, must hold its own."""
    decoder = Decoder(BridgeConfig(), Run(8000), 24)
    parts = np.array_split(frames, max(len(frames) // block_frames, 1))
    blocks = [decoder.decode(part, np.zeros(0)) for part in parts]
    valid = np.flatnonzero(np.concatenate([block.valid for block in blocks]))
    counts = np.concatenate([block.uv[0] for block in blocks]) / (4.5e6 / 24 / 2**23)
    assert counts[valid].round().tolist() == valid.tolist()
    assert blocks[-1].sample_rate_hz == pytest.approx(1e9 / PERIOD_NS, rel=1e-4)
    read = np.intersect1d(valid, decode_counts(frames["data"].copy())[0, frames_ok(frames)])
    assert len(valid) - len(read) == sum(block.bridged_frames for block in blocks)
    assert len(counts) - len(read) == sum(block.lost_frames for block in blocks)
    return read.tolist()


def frames_ok(frames):
    return (frames["data"][:, 0] == 0xC0) & (frames["read_ns"] - frames["ready_ns"] < PERIOD_NS)


@given(st.lists(st.binary(min_size=15, max_size=15), min_size=1, max_size=20))
def test_counts_are_big_endian_twos_complement(frames):
    plain = [[int.from_bytes(f[at : at + 3], signed=True) for f in frames] for at in (3, 6, 9, 12)]
    data = np.frombuffer(b"".join(frames), np.uint8).reshape(-1, 15)
    assert decode_counts(data).tolist() == plain


@given(st.sets(st.integers(1, 390), max_size=60), st.integers(50, 200))
def test_lost_frames_keep_their_places(lost, block_frames):
    kept = [sample for sample in range(400) if sample not in lost]
    assert decoded(frames_of(kept), block_frames) == kept[:-3]


def test_interrupts_that_were_never_served_are_counted_from_the_timestamps():
    kept = [*range(150), *range(157, 400)]
    assert decoded(frames_of(kept, seqnos=range(len(kept)))) == kept[:-3]


def test_a_slow_interrupt_is_not_taken_for_a_lost_frame():
    frames = frames_of(range(400))
    frames["ready_ns"][150] += round(0.6 * PERIOD_NS)
    frames["read_ns"][150] += round(0.6 * PERIOD_NS)
    assert decoded(frames) == list(range(397))


def test_the_kernels_counter_may_wrap():
    assert decoded(frames_of(range(400), seqnos=range(2**32 - 50, 2**32 + 350))) == list(range(397))


def test_torn_and_garbled_frames_count_as_lost():
    frames = frames_of(range(400))
    frames["read_ns"][120] += PERIOD_NS
    frames["data"][230, 0] = 0x60
    assert set(range(397)) - set(decoded(frames)) == {120, 230}


@pytest.mark.parametrize("burst", [1, 20])
def test_lost_frame_count_is_the_number_that_the_chip_overwrote(burst):
    faults = frozenset({"dropped-frames", "clock-drift"})
    simulation = Simulation(seed=2, faults=faults, frame_loss=0.02, frame_loss_burst=burst)
    seen = observe(BridgeConfig(simulation=simulation), Run(8000, "test"), 3)
    valid = np.concatenate([block.valid for block in seen.blocks])
    lost = sum(block.lost_frames for block in seen.blocks)
    assert lost / len(valid) == pytest.approx(0.02, rel=0.5 if burst > 1 else 0.15)
    # The test signal turns every 2048 conversions, so one miscounted frame would show.
    uv = np.concatenate([block.uv[0] for block in seen.blocks])
    true_uv = np.where(np.arange(len(uv)) // 2048 % 2, -1875, 1875)
    away_from_turns = (np.arange(len(uv)) + 2) % 2048 >= 4
    assert np.abs(uv - true_uv)[valid & away_from_turns].max() < 10
    turns = np.flatnonzero(np.diff(uv[valid] > 0))
    assert np.median((np.flatnonzero(valid)[turns + 1] + 1024) % 2048) == 1024


@pytest.mark.parametrize(("set_hz", "told"), [(16000, "set to 16000"), (4000, "delivers 7974")])
def test_a_chip_far_from_its_rate_is_refused(set_hz, told):
    with pytest.raises(DeviceError, match=told):
        Decoder(BridgeConfig(), Run(set_hz), 24).decode(frames_of(range(400)), np.zeros(0))


def test_ring_gives_frames_in_order_across_its_end():
    with closing(Ring.create()) as app:
        for first in range(0, 2 * FRAME_CAPACITY, 50_000):
            numbers = range(first, first + 50_000)
            for n in numbers:
                FRAME.pack_into(app.frames, n % FRAME_CAPACITY * FRAME.size, 0, 0, n, b"")
            app.counters[FRAMES_WRITTEN] = numbers.stop
            assert app.read(app.unread)[0]["seqno"].tolist() == list(numbers)
