"""The loop that must be back for every ADC frame: at 16 kSPS, each 62.5 µs.

It copies raw frames to the ring and does at most one small chore after each. Decoding is left to
the app's side of the ring, since any longer work in this process would cost frames.
"""

import gc
import time
from collections.abc import Callable

from firmware_bridge.board.player import NEVER_NS, Player
from firmware_bridge.board.ports import Ports
from firmware_bridge.errors import RunBrokenError
from firmware_bridge.ring import FRAME, FRAME_CAPACITY, FRAMES_READ, FRAMES_WRITTEN, STOP, Ring

_READY_TIMEOUT_S = 0.2
_PUBLISH_EVERY_NS = 10_000_000
# How far a clock that can wait runs ahead of the app, and how far one that cannot may.
_AHEAD_FRAMES = 8192
_FULL_FRAMES = FRAME_CAPACITY - 1024


def read_frames(
    ports: Ports,
    ring: Ring,
    player: Player | None,
    app_alive: Callable[[], bool],
    *,
    frame_bytes: int,
    speed_hz: int,
) -> bool:
    """Read until the app asks to stop or dies (True), or until the ADC falls silent (False)."""
    read_frame, now_ns = ports.spi.frame_reader(frame_bytes, speed_hz), ports.clock.now_ns
    pack, memory, size, end = FRAME.pack_into, ring.frames, FRAME.size, len(ring.frames)
    count = offset = due_ns = publish_ns = 0
    play_ns = 0 if player else NEVER_NS
    gc.disable()
    try:
        with ports.gpio.edges(_READY_TIMEOUT_S) as wait_ready:
            while edge := wait_ready():
                data = read_frame()
                seqno, ready_ns = edge
                pack(memory, offset, ready_ns, now_ns(), seqno, data)
                offset = (offset + size) % end
                count += 1
                if ready_ns >= due_ns:
                    if player and play_ns <= publish_ns:
                        play_ns = player.step(ready_ns, count)
                    elif _publish(ring, count, ports.clock.can_wait, app_alive):
                        publish_ns = ready_ns + _PUBLISH_EVERY_NS
                    else:
                        return True
                    due_ns = min(play_ns, publish_ns)
        ring.counters[FRAMES_WRITTEN] = count
        return False
    finally:
        gc.enable()


def _publish(ring: Ring, count: int, can_wait: bool, app_alive: Callable[[], bool]) -> bool:
    """Hand the frames over, and say whether to go on."""
    counters = ring.counters
    # The newest frame waits a turn: no system call has yet ordered its bytes before this counter.
    counters[FRAMES_WRITTEN] = count - 1
    while not counters[STOP] and app_alive():
        unread = count - counters[FRAMES_READ]
        if can_wait and unread > _AHEAD_FRAMES:
            time.sleep(0.002)
        elif unread > _FULL_FRAMES:
            raise RunBrokenError(
                "The app fell behind the ADC. Close other programs, or lower sample_rate_hz."
            )
        else:
            return True
    return False
