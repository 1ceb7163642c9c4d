"""A strict ADS1299, as seen from its SPI, RESET and DRDY pins."""

from typing import NamedTuple, Protocol

import numpy as np

from firmware_bridge.sim.hardware.clock import VirtualClock
from firmware_bridge.sim.hardware.registers import CHANNELS, ELECTRODE, TEST, Registers
from firmware_bridge.sim.sinc3 import Sinc3Sampler

_TCLK_NS = 1e9 / 2.048e6
_POWER_UP_NS = 2**18 * _TCLK_NS
_REFERENCE_SETTLING_NS = 150e6
_MAX_COMMAND_SPEED_HZ = 4_096_000
_BIAS_THRESHOLD_UV = 2.25e6
_NOISE_UV = {16000: 1.66, 8000: 0.80, 4000: 0.56}
# Conversions are worked out this far ahead, which the sound card's queue must cover.
CHUNK_S = 0.064


class Inputs(Protocol):
    """What is wired to the chip."""

    def begin(self, period_ns: float, sampler: Sinc3Sampler) -> np.random.Generator:
        """Conversions start. Returns the source of the chip's own noise."""

    def convert(self, count: int) -> np.ndarray | None:
        """The next conversions' µV on each channel, or None if the supply dips."""

    def electrodes_kohm(self) -> dict[str, float]:
        """Of the vertex, left, right and ground electrode."""


class Parts(NamedTuple):
    """The chip and what lies before it. The vertex lead splits between its two resistors."""

    channels: int
    input_tau_us: float
    lead_kohm: float = 0.0
    input_kohm: float = 0.0
    input_nf: float = 0.0
    current_share: float = 1.0

    @property
    def frame_bytes(self) -> int:
        return 3 + 3 * self.channels


class Chip:
    def __init__(
        self, clock: VirtualClock, inputs: Inputs, clock_error: float, parts: Parts
    ) -> None:
        self._parts, self._idle_frame = parts, bytes(parts.frame_bytes)
        self._clock, self._inputs, self._clock_error = clock, inputs, clock_error
        self.gpio1 = False
        self.first_ready_ns = 0
        self.period_ns = 0.0
        self._edges_before = 0
        self._seen = -1
        self._chunk_first = 0
        self._frames: list[bytes] = []
        self._ready_ns: list[int] = []
        self._in_reset = False
        self._reset()

    @property
    def worked_out_until_ns(self) -> int:
        return self._ready_ns[-1] if self._converting and self._ready_ns else self._clock.ns

    def set_reset(self, high: bool) -> None:
        self._in_reset = not high
        if not high:
            self._reset()

    def wait_ready(self, timeout_s: float) -> tuple[int, int] | None:
        clock = self._clock
        index = self._seen + 1 - self._chunk_first
        # The usual case first: the reader is in time for the very next frame.
        if not (index < len(self._frames) and clock.ns < self._ready_ns[index + 1]):
            index = self._catch_up(self._seen + 1)
            if index < 0:
                clock.sleep(timeout_s)
                clock.pace()
                return None
        ready_ns = self._ready_ns[index]
        if clock.ns < ready_ns:
            clock.ns = ready_ns
        self._seen = self._chunk_first + index
        return self._edges_before + self._seen + 1, ready_ns

    def transfer(self, data: bytes, speed_hz: int) -> bytes:
        began_ns = self._clock.ns
        self._clock.ns += len(data) * 8_000_000_000 // speed_hz
        if self._continuous and data == self._idle_frame:
            return self._frame(began_ns)
        if self._in_reset or began_ns < _POWER_UP_NS:
            return bytes(len(data))
        if len(data) > 1 and speed_hz > _MAX_COMMAND_SPEED_HZ:
            return bytes(len(data))
        return self._decode(data)

    def _reset(self) -> None:
        self._registers = Registers(self._parts.channels)
        self._continuous = True
        self._reference_on_ns = float("inf")
        self._stop()

    def _stop(self) -> None:
        self._converting = False
        self._edges_before += self._seen + 1
        self._seen, self._chunk_first, self._frames, self._ready_ns = -1, 0, [], []

    def _start(self) -> None:
        self._stop()
        self._converting = True
        self.period_ns = 1e9 / self._registers.sample_rate_hz / (1 + self._clock_error)
        self.first_ready_ns = self._clock.ns + round(4 * self.period_ns + 9 * _TCLK_NS)
        sampler = Sinc3Sampler(self.period_ns, CHANNELS, self._parts.input_tau_us)
        self._rng = self._inputs.begin(self.period_ns, sampler)
        self._clock.start_pacing()

    def _decode(self, data: bytes) -> bytes:
        reply = bytearray(len(data))
        at = 0
        while at < len(data):
            opcode, at = data[at], at + 1
            if 0x20 <= opcode < 0x60 and at < len(data):
                span = range(at + 1, min(at + 2 + data[at], len(data)))
                at = span.stop
                for address, place in enumerate(() if self._continuous else span, opcode & 0x1F):
                    if opcode < 0x40:
                        reply[place] = self._read(address)
                    else:
                        self._write(address, data[place])
            elif opcode in (0x10, 0x11):
                self._continuous = opcode == 0x10
            elif action := {0x06: self._reset, 0x08: self._start, 0x0A: self._stop}.get(opcode):
                action()
        return bytes(reply)

    def _read(self, address: int) -> int:
        value = self._registers.read(address)
        if address == 0x03 and (sense_na := self._registers.bias_sense_na):
            value |= sense_na * self._inputs.electrodes_kohm()["ground"] > _BIAS_THRESHOLD_UV
        return value

    def _write(self, address: int, value: int) -> None:
        self._registers.write(address, value)
        if not self._registers.reference_on:
            self._reference_on_ns = float("inf")
        else:
            self._reference_on_ns = min(self._reference_on_ns, self._clock.ns)
        if address == 0x01 and self._converting:
            self._start()

    def _frame(self, began_ns: int) -> bytes:
        index = self._seen - self._chunk_first
        if not 0 <= index < len(self._frames):
            return self._idle_frame
        frame = self._frames[index]
        if self.gpio1 and self._registers.gpio1_is_input:
            frame = b"\xc0\x00\x01" + frame[3:]
        replaced_ns = self._ready_ns[index + 1]
        if self._clock.ns >= replaced_ns:
            # The next conversion arrived during the read: the rest of the bytes are wrong.
            whole = max(len(frame) * (replaced_ns - began_ns) // (self._clock.ns - began_ns), 3)
            return frame[:whole] + b"\x55" * (len(frame) - whole)
        return frame

    def _catch_up(self, wanted: int) -> int:
        """The place in the chunk of that conversion or a newer one; -1 if none will come."""
        if self._converting:
            wanted = max(wanted, int((self._clock.ns - self.first_ready_ns) // self.period_ns))
        while self._converting and wanted >= self._chunk_first + len(self._frames):
            self._next_chunk()
        return wanted - self._chunk_first if self._converting else -1

    def _next_chunk(self) -> None:
        self._clock.pace()
        count = round(CHUNK_S * self._registers.sample_rate_hz)
        first = self._chunk_first + len(self._frames)
        inputs_uv = self._inputs.convert(count)
        if inputs_uv is None:
            self._reset()
            return
        numbers = np.arange(first, first + count + 1)
        counts = self._digitise(inputs_uv, numbers[:-1] / self._registers.sample_rate_hz)
        data = np.zeros((count, self._parts.frame_bytes), np.uint8)
        data[:, 0] = 0xC0
        words = np.ascontiguousarray(counts.T, ">i4").view(np.uint8).reshape(count, CHANNELS, 4)
        data[:, 3 : 3 + 3 * CHANNELS] = words[:, :, 1:].reshape(count, -1)
        self._chunk_first = first
        self._frames = data.view(f"V{data.shape[1]}").ravel().tolist()
        self._ready_ns = (
            self.first_ready_ns + (numbers * self.period_ns).astype(np.int64)
        ).tolist()

    def _digitise(self, inputs_uv: np.ndarray, chip_time_s: np.ndarray) -> np.ndarray:
        registers = self._registers
        if self._clock.ns < self._reference_on_ns + _REFERENCE_SETTLING_NS:
            return np.zeros(inputs_uv.shape)
        gains = registers.gains[:, None]
        rate_hz = registers.sample_rate_hz
        noise_uv = _NOISE_UV.get(int(rate_hz), 0.56 * (rate_hz / 4000) ** 0.5) * (24 / gains) ** 0.8
        uv = noise_uv * self._rng.standard_normal(inputs_uv.shape)
        for channel in range(CHANNELS):
            source = registers.source(channel)
            if source is None:
                uv[channel] = 0
            elif source == TEST:
                uv[channel] += _square(*registers.test_signal, chip_time_s)
            elif source == ELECTRODE:
                uv[channel] += inputs_uv[channel]
                if kohm := self._excited_kohm(channel):
                    uv[channel] += kohm * _square(*registers.lead_current, chip_time_s)
        return np.rint(uv * gains / 4.5e6 * 2**23).clip(-(2**23), 2**23 - 1)

    def _excited_kohm(self, channel: int) -> float:
        if channel > 1:
            return 0.0
        excited = [self._registers.excited(each) for each in (0, 1)]
        if not any(map(any, excited)):
            return 0.0
        parts, kohm = self._parts, self._inputs.electrodes_kohm()
        positive, negative = excited[channel]
        # Both positive inputs are the vertex electrode.
        vertex_kohm = (excited[0][0] + excited[1][0]) * (kohm["vertex"] + parts.lead_kohm)
        mastoid_kohm = kohm[("left", "right")[channel]] + parts.lead_kohm + parts.input_kohm
        per_kohm = 2e-6j * np.pi * self._registers.lead_current[1] * parts.input_nf
        return parts.current_share * float(
            (vertex_kohm + positive * parts.input_kohm) / abs(1 + 2 * per_kohm * vertex_kohm)
            + negative * mastoid_kohm / abs(1 + per_kohm * mastoid_kohm)
        )


def _square(amplitude: float, frequency_hz: float, time_s: np.ndarray) -> np.ndarray:
    return np.where(time_s * frequency_hz % 1 < 0.5, amplitude, -amplitude)
