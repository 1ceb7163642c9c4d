"""Stands in for pyalsaaudio 0.11 on a PCM5122, which starts at +24 dB with auto-mute on."""

import itertools
import time

import _bench as bench
import numpy as np

from firmware_bridge.board.ports import BUFFER_FRAMES, Write

PCM_PLAYBACK, PCM_NORMAL, PCM_NONBLOCK = 0, 0, 1
PCM_FORMAT_S16_LE, PCM_FORMAT_S32_LE = 2, 10
VOLUME_UNITS_PERCENTAGE, VOLUME_UNITS_RAW, VOLUME_UNITS_DB = 0, 1, 2

_EPIPE = -32
_AUTO_MUTE_FRAMES = 1024
_WAKING_FRAMES = 50
_WIRES = {
    "swapped": [[0, 1], [1, 0]],
    "mono": [[1, 1], [1, 1]],
    "inverted": [[-1, 0], [0, 1]],
    "attenuated": [[1, 0], [0, 0.7]],
}

# In hundredths of a decibel. `Auto Mute` is a switch with no volume.
_volumes = {"Digital": 2400, "Analogue": -600}
_switches = {"Digital": True, "Auto Mute": True}
if "no-mixer" in bench.quirks:
    _volumes = {}


class ALSAAudioError(Exception):
    pass


def _check_device(device):
    if device != f"hw:{bench.wiring.sound_card}":
        raise ALSAAudioError(f"No such file or directory [{device}]")


class PCM:
    def __init__(self, *, type, mode, device, rate, channels, format, periodsize, periods):
        _check_device(device)
        assert (type, mode) == (PCM_PLAYBACK, PCM_NONBLOCK), "a blocking write would cost frames"
        periodsize = min(periodsize, 512)  # as on a Pi 5 with an early kernel
        self._info = {
            "rate": 48_000 if "48-khz-only" in bench.quirks else rate,
            "channels": channels,
            "format": format,
            "period_size": periodsize,
            "buffer_size": periodsize * periods,
        }
        self._card = bench.board.sound_card
        self._playing = False
        self._zeros = [0, 0]
        self._writes = itertools.count()

    def info(self):
        return self._info

    def write(self, data):
        if len(data) % 8:
            raise ALSAAudioError("Data size must be a multiple of framesize")
        if "card-fails" in bench.quirks and self._playing:
            raise ALSAAudioError("No such device")
        frames = np.frombuffer(data, "<i4").reshape(-1, 2)
        room = self.avail() if self._playing else BUFFER_FRAMES
        # Without blocking, ALSA takes what fits. Here it also stops short now and then.
        frames = frames[: min(room, 700 if next(self._writes) % 5 == 4 else room)]
        if not len(frames):
            return 0
        outcome = self._card.write(self._as_played(frames).astype("<i4").tobytes())
        if outcome is not Write.DONE:
            self._playing = outcome is Write.FULL
            return 0 if outcome is Write.FULL else _EPIPE
        if not self._playing:
            self._playing = True
            bench.log("playing")
        return len(frames)

    def avail(self):
        return BUFFER_FRAMES - self._card.position()[0] if self._playing else _EPIPE

    def drop(self):
        if self._playing:
            orphan_ms = bench.orphaned_ns and (bench.board.clock.ns - bench.orphaned_ns) / 1e6
            bench.log("silent", ms_without_app=orphan_ms, wall_s=time.monotonic())
        self._playing = False
        self._card.stop()
        if "meddled-mixer" in bench.quirks:
            _volumes["Digital"] = 1200

    def close(self):
        if self._playing:
            bench.log("drained")

    def _as_played(self, frames):
        played = frames * 10 ** (sum(_volumes.values()) / 2000) * _switches["Digital"]
        for side in (0, 1) if _switches["Auto Mute"] else ():
            loud = np.flatnonzero(frames[:, side])
            if len(loud) and self._zeros[side] + loud[0] >= _AUTO_MUTE_FRAMES:
                played[loud[0] : loud[0] + _WAKING_FRAMES, side] = 0
            self._zeros[side] = len(frames) - (loud[-1] if len(loud) else -self._zeros[side])
        for quirk in bench.quirks & _WIRES.keys():
            played = played @ _WIRES[quirk]
        return played.clip(-(2**31), 2**31 - 1)


class Mixer:
    def __init__(self, control="Master", id=0, cardindex=-1, device="default"):
        _check_device(device)
        if "no-mixer" in bench.quirks or control not in _volumes | _switches:
            raise ALSAAudioError(f"Unable to find mixer control {control},{id} [{device}]")
        self._control = control

    def setvolume(self, volume, channel=-1, pcmtype=None, units=VOLUME_UNITS_PERCENTAGE):
        """Like the real one, it does not tell when the card ignores it."""
        if "stuck-volume" not in bench.quirks:
            raw = volume * 2.55 if units == VOLUME_UNITS_PERCENTAGE else volume
            _volumes[self._control] = volume if units == VOLUME_UNITS_DB else 50 * (raw - 207)

    def getvolume(self, pcmtype=None, units=VOLUME_UNITS_PERCENTAGE):
        level = _volumes[self._control]
        raw = level / 50 + 207
        return [{VOLUME_UNITS_DB: level, VOLUME_UNITS_RAW: raw}.get(units, raw / 2.55)] * 2

    def setmute(self, mute, channel=-1, /):
        _switches[self._control] = not mute

    def getmute(self):
        return [int(not _switches[self._control])] * 2

    def close(self):
        pass
