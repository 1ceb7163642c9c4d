"""The bridge and the decoder on a pseudo-terminal that another process fills at 16 kSPS."""

import multiprocessing
import os
import struct
import time
import tty
from contextlib import closing, suppress

from firmware_bridge.board.hackeeg import hackeeg_ports
from firmware_bridge.board.hackeeg_link import Link
from firmware_bridge.board.pi import _Clock
from firmware_bridge.board.ports import PERIOD_FRAMES, Write
from firmware_bridge.board.preparation import prepare
from firmware_bridge.board.readloop import read_frames
from firmware_bridge.config import BridgeConfig, Run, Wiring
from firmware_bridge.host.decoder import Decoder
from firmware_bridge.ring import Ring
from stimuli.sounds import AUDIO_RATE_HZ
from stimuli.trains import Train

_RATE_HZ = 16_000
_SAMPLE = struct.Struct("<9sII27s")
_HEADER = bytes.fromhex("82A143CCC8A144C423")


class _SoundCard:
    def __init__(self):
        self._written, self._began_ns = 0, None

    def set_volume(self):
        pass

    def write(self, period):
        self._began_ns = self._began_ns or time.monotonic_ns()
        self._written += PERIOD_FRAMES
        return Write.DONE

    def position(self):
        now_ns = time.monotonic_ns()
        return self._written - (now_ns - self._began_ns) * AUDIO_RATE_HZ // 10**9, now_ns


def _firmware(fd):
    """Agrees to every command, and after `rdatac` sends what is due each millisecond."""
    while b"rdatac" not in (heard := os.read(fd, 4096)):
        os.write(fd, b'{"STATUS_CODE":200,"STATUS_TEXT":"Ok"}\r\n' * heard.count(b"}"))
    os.write(fd, b'{"STATUS_CODE":200,"STATUS_TEXT":"Ok"}\r\n')
    began_s, sent = time.monotonic(), 0
    with suppress(OSError):
        while True:
            time.sleep(0.001)
            due = int((time.monotonic() - began_s) * _RATE_HZ)
            stamps = ((n * 10**6 // _RATE_HZ, n) for n in range(sent, due))
            os.write(fd, b"".join(_SAMPLE.pack(_HEADER, *each, b"\xc0" * 27) for each in stamps))
            sent = due


def shares_of_a_core(seconds: float = 5.0) -> tuple[float, float]:
    """Of the bridge process's work, and of turning its frames into µV in the app."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    firmware = multiprocessing.get_context("fork").Process(target=_firmware, args=(ours,))
    firmware.start()
    config = BridgeConfig(wiring=Wiring(front_end="hackeeg"))
    decoder, decoding_s = Decoder(config, Run(_RATE_HZ), 24), 0.0
    frames = 0

    def decode():
        nonlocal decoding_s, frames
        if ring.unread >= _RATE_HZ // 10:
            began_s = time.thread_time()
            frames += len(decoder.decode(*ring.read(_RATE_HZ // 10)).valid)
            decoding_s += time.thread_time() - began_s
        return frames < seconds * _RATE_HZ

    try:
        with closing(Link(os.ttyname(theirs), _Clock())) as link, closing(Ring.create()) as ring:
            ports = hackeeg_ports(link, _SoundCard(), _Clock())
            run = Run(_RATE_HZ, train=Train("left", 35, 1000 / 52.2))
            player, _ = prepare(run, ring, ports, config)
            link.ask("rdatac")
            began_s = time.thread_time()
            if not read_frames(ports, ring, player, decode, frame_bytes=27, speed_hz=0):
                raise RuntimeError("the samples stopped")
            busy_s = time.thread_time() - began_s
    finally:
        firmware.kill()
        firmware.join()
        os.close(ours)
        os.close(theirs)
    return (busy_s - decoding_s) * _RATE_HZ / frames, decoding_s * _RATE_HZ / frames
