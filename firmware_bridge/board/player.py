"""Keeps the sound card fed and the TTL line pulsing, in steps that fit between two ADC frames."""

from collections import deque
from collections.abc import Iterator

from firmware_bridge.board.periods import Periods
from firmware_bridge.board.ports import BUFFER_FRAMES, PERIOD_FRAMES, Ports, Write
from firmware_bridge.ring import Ring
from stimuli.sounds import AUDIO_RATE_HZ
from stimuli.trains import Audio, Presentation, Train

NEVER_NS = 2**62
_NS_PER_FRAME = 1e9 / AUDIO_RATE_HZ
_TTL_PULSE_NS = 1_000_000
_RETRY_NS = 3_000_000


class Player:
    def __init__(
        self, ports: Ports, ring: Ring, train: Train, audio: Audio, sample_rate_hz: int
    ) -> None:
        self._ports = ports
        self._ring = ring
        self._periods = Periods(train, audio)
        self._zero_frame = audio.zero_frame
        # A step comes only after a frame has been read, which on average is one period late.
        self._ttl_lead_ns = round(1e9 / sample_rate_hz)
        self._queued: deque[Presentation] = deque()
        self._stream = 0
        self._playing_frame = self._playing_ns = 0
        self._feeding = self._feed()
        self._feed_ns = 0
        self._rise_ns = self._fall_ns = NEVER_NS

    def step(self, now_ns: int, frames_read: int) -> int:
        """Do the one most urgent thing, and return when the next is due."""
        if now_ns >= self._fall_ns:
            self._ports.gpio.set_ttl(False)
            self._fall_ns = NEVER_NS
        elif now_ns >= self._rise_ns:
            self._ports.gpio.set_ttl(True)
            self._fall_ns = now_ns + _TTL_PULSE_NS
            frame, polarity = self._queued.popleft()
            due_ns = self._rise_ns + self._ttl_lead_ns
            self._ring.write_cue(frames_read, due_ns, frame, self._stream, polarity)
            self._plan_pulse()
        elif now_ns >= self._feed_ns:
            self._feed_ns = next(self._feeding)
        return min(self._fall_ns, self._rise_ns, self._feed_ns)

    def _feed(self) -> Iterator[int]:
        """Render, write and ask the position in turn, yielding when to go on."""
        audio, clock, periods = self._ports.audio, self._ports.clock, self._periods
        written = 0
        while True:
            yield from periods.fill()
            period = periods.buffer.tobytes()
            yield 0
            while (outcome := audio.write(period)) is not Write.DONE:
                if outcome is Write.UNDERRUN:
                    self._stream += 1
                    self._queued.clear()
                    self._plan_pulse()
                yield clock.now_ns() + _RETRY_NS
            written += PERIOD_FRAMES
            yield 0
            waiting, self._playing_ns = audio.position()
            self._playing_frame = written - waiting
            self._queued.extend(periods.started)
            self._plan_pulse()
            excess = waiting + PERIOD_FRAMES - BUFFER_FRAMES
            yield self._playing_ns + round(excess * _NS_PER_FRAME) if excess > 0 else 0

    def _plan_pulse(self) -> None:
        # Until the card has begun to play, its position says nothing about when it will.
        if self._queued and self._playing_frame > 0:
            ahead = self._queued[0].frame + self._zero_frame - self._playing_frame
            self._rise_ns = self._playing_ns + round(ahead * _NS_PER_FRAME) - self._ttl_lead_ns
        else:
            self._rise_ns = NEVER_NS
