"""Keeps the sound card fed and the TTL line pulsing, in steps that fit between two ADC frames."""

from collections import deque
from collections.abc import Iterator, Sequence

from firmware_bridge.board.periods import Periods
from firmware_bridge.board.ports import BUFFER_FRAMES, PERIOD_FRAMES, Ports, Write
from firmware_bridge.ring import Ring
from stimuli.sounds import AUDIO_RATE_HZ
from stimuli.trains import Audio, Mix, Presentation

NEVER_NS = 2**62
_NS_PER_FRAME = 1e9 / AUDIO_RATE_HZ
_TTL_PULSE_NS = 1_000_000
_RETRY_NS = 3_000_000


class Player:
    """Each period gets a cue in the ring: when its first frame should leave the sound card."""

    def __init__(
        self, ports: Ports, ring: Ring, mix: Mix, audios: Sequence[Audio], sample_rate_hz: int
    ) -> None:
        self._ports, self._ring, self._pulses = ports, ring, mix.pulses
        self._periods = Periods(mix, audios)
        self._zero_frame = audios[0].zero_frame
        # A step comes only after a frame has been read, which on average is one period late.
        self._ttl_lead_ns = round(1e9 / sample_rate_hz)
        self._to_pulse: deque[Presentation] = deque()
        self._frames_read = 0
        self._playing_frame = self._playing_ns = 0
        self._is_playing = False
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
            self._to_pulse.popleft()
            self._plan_pulse()
        elif now_ns >= self._feed_ns:
            self._frames_read = frames_read
            self._feed_ns = next(self._feeding)
        return min(self._fall_ns, self._rise_ns, self._feed_ns)

    def _feed(self) -> Iterator[int]:
        """Render, write and ask the position in turn, yielding when to go on."""
        audio, clock, periods = self._ports.audio, self._ports.clock, self._periods
        written = cued = stream = stream_start = 0
        while True:
            yield from periods.fill()
            period = periods.buffer.tobytes()
            yield 0
            while (outcome := audio.write(period)) is not Write.DONE:
                if outcome is Write.UNDERRUN:
                    stream, stream_start, cued = stream + 1, written, written
                    self._to_pulse.clear()
                    self._plan_pulse()
                yield clock.now_ns() + _RETRY_NS
            written += PERIOD_FRAMES
            yield 0
            waiting, self._playing_ns = audio.position()
            self._playing_frame = written - waiting
            # Until the card has begun to play, its position says nothing about when it will.
            self._is_playing = self._playing_frame > stream_start
            if self._pulses:
                self._to_pulse.extend(periods.started)
                self._plan_pulse()
            while self._is_playing and cued < written:
                yield 0
                self._ring.write_cue(self._frames_read, self._due_ns(cued), cued, stream)
                cued += PERIOD_FRAMES
            excess = waiting + PERIOD_FRAMES - BUFFER_FRAMES
            yield self._playing_ns + round(excess * _NS_PER_FRAME) if excess > 0 else 0

    def _due_ns(self, frame: float) -> int:
        return self._playing_ns + round((frame - self._playing_frame) * _NS_PER_FRAME)

    def _plan_pulse(self) -> None:
        if self._to_pulse and self._is_playing:
            due_ns = self._due_ns(self._to_pulse[0].frame + self._zero_frame)
            self._rise_ns = due_ns - self._ttl_lead_ns
        else:
            self._rise_ns = NEVER_NS
