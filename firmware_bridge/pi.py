"""The ports of a Raspberry Pi. The board's libraries are imported nowhere else."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from firmware_bridge.config import Wiring
from firmware_bridge.errors import DeviceError
from firmware_bridge.ports import BUFFER_FRAMES, PERIOD_FRAMES, Ports, Write
from stimuli.sounds import AUDIO_RATE_HZ

_NO_BOARD = "For a virtual patient, run `wavefive demo` or add `--sim adult`."
_EDGE_QUEUE = 1024
_CS_HOLD_US = 3


@contextmanager
def open_pi(wiring: Wiring) -> Iterator[Ports]:
    with ExitStack() as stack:
        try:
            ports = Ports(_Spi(wiring, stack), _Gpio(wiring, stack), _Alsa(wiring, stack), _Clock())
        except ImportError as error:
            raise DeviceError(
                f"No board: the module {error.name} is not installed. On a Pi, install wavefive "
                f"with its `pi` extra. {_NO_BOARD}"
            ) from error
        except (OSError, RuntimeError) as error:
            raise DeviceError(
                f"No board: {error}. Check that SPI is enabled and that this user is in the "
                f"groups spi, gpio and audio. {_NO_BOARD}"
            ) from error
        yield ports


class _Clock:
    can_wait = False
    now_ns = staticmethod(time.monotonic_ns)

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


class _Spi:
    def __init__(self, wiring: Wiring, stack: ExitStack) -> None:
        import spidev

        device = spidev.SpiDev()
        device.open(wiring.spi_bus, wiring.spi_device)
        stack.callback(device.close)
        device.mode = 1
        self._xfer2 = device.xfer2

    def transfer(self, data: bytes, speed_hz: int) -> bytes:
        # A tuple, because xfer2 overwrites a list with the reply.
        return bytes(self._xfer2(tuple(data), speed_hz, _CS_HOLD_US))


class _Gpio:
    def __init__(self, wiring: Wiring, stack: ExitStack) -> None:
        import gpiod
        from gpiod.line import Direction, Edge
        from RPi import GPIO

        self._wiring = wiring
        self._output = GPIO.output
        GPIO.setmode(GPIO.BCM)
        stack.callback(GPIO.cleanup)
        GPIO.setup(wiring.ttl_pin, GPIO.OUT, initial=GPIO.LOW)
        GPIO.setup(wiring.start_pin, GPIO.OUT, initial=GPIO.LOW)
        GPIO.setup(wiring.reset_pin, GPIO.OUT, initial=GPIO.HIGH)
        falling = gpiod.LineSettings(direction=Direction.INPUT, edge_detection=Edge.FALLING)
        self._drdy = gpiod.request_lines(
            wiring.gpio_chip,
            consumer="wavefive",
            config={wiring.drdy_pin: falling},
            event_buffer_size=_EDGE_QUEUE,
        )
        stack.callback(self._drdy.release)

    def wait_ready(self, timeout_s: float) -> tuple[int, int] | None:
        if not self._drdy.wait_edge_events(timeout_s):
            return None
        # Only the newest edge still has its data in the chip.
        newest = self._drdy.read_edge_events(_EDGE_QUEUE)[-1]
        return newest.line_seqno, newest.timestamp_ns

    def set_reset(self, high: bool) -> None:
        self._output(self._wiring.reset_pin, high)

    def set_ttl(self, high: bool) -> None:
        self._output(self._wiring.ttl_pin, high)


class _Alsa:
    def __init__(self, wiring: Wiring, stack: ExitStack) -> None:
        import alsaaudio

        wanted = {
            "rate": AUDIO_RATE_HZ,
            "channels": 2,
            "format": alsaaudio.PCM_FORMAT_S32_LE,
            "period_size": PERIOD_FRAMES,
            "buffer_size": BUFFER_FRAMES,
        }
        try:
            self._pcm = alsaaudio.PCM(
                type=alsaaudio.PCM_PLAYBACK,
                mode=alsaaudio.PCM_NONBLOCK,
                device=f"hw:{wiring.sound_card}",
                rate=AUDIO_RATE_HZ,
                channels=2,
                format=alsaaudio.PCM_FORMAT_S32_LE,
                periodsize=PERIOD_FRAMES,
                periods=BUFFER_FRAMES // PERIOD_FRAMES,
            )
        except alsaaudio.ALSAAudioError as error:
            raise DeviceError(
                f"Sound card {wiring.sound_card} does not open: {error}. "
                "Find the DAC with `aplay -l` and set sound_card."
            ) from error
        stack.callback(self._pcm.close)
        stack.callback(self.stop)
        # ALSA replaces what it cannot do without a word.
        granted = self._pcm.info()
        for key, value in wanted.items():
            if granted[key] != value:
                raise DeviceError(
                    f"Sound card {wiring.sound_card} gives {key} {granted[key]}, not {value}. "
                    "Set sound_card to the I2S DAC."
                )

    def write(self, period: bytes) -> Write:
        frames = self._pcm.write(period)
        if frames == PERIOD_FRAMES:
            return Write.DONE
        return Write.FULL if frames == 0 else Write.UNDERRUN

    def position(self) -> tuple[int, int]:
        free = self._pcm.avail()
        return (BUFFER_FRAMES - free if free >= 0 else 0), time.monotonic_ns()

    def stop(self) -> None:
        self._pcm.drop()
