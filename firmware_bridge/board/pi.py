"""The ports of a Raspberry Pi. The board's libraries are imported only here and in `alsa`."""

import errno
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager
from pathlib import Path
from typing import Any

from firmware_bridge.board.alsa import Alsa
from firmware_bridge.board.ports import Ports
from firmware_bridge.board.realtime import claim_real_time
from firmware_bridge.config import Wiring
from firmware_bridge.errors import BoardBusyError, DeviceError

_NO_BOARD = "For a virtual patient, run `wavefive demo` or add `--sim adult`."
# The kernel drops the oldest edge and goes on numbering, so a short queue hides no loss.
# A long one costs time: libgpiod clears a buffer of this size on every read.
_EDGE_QUEUE = 4
_CS_HOLD_US = 3


@contextmanager
def open_pi(wiring: Wiring) -> Iterator[Ports]:
    with ExitStack() as stack:
        warnings: list[str] = []
        try:
            gpio = _Gpio(wiring, stack)
            spi, clock = _Spi(wiring, stack), _Clock()
            audio = Alsa(wiring.sound_card, clock, stack, warnings)
        except ImportError as error:
            raise DeviceError(
                f"No board: {error}. On a Pi, install wavefive with its `pi` extra. {_NO_BOARD}"
            ) from error
        warnings += claim_real_time()
        yield Ports(spi, gpio, audio, clock, warnings)


class _Clock:
    can_wait = False
    now_ns = staticmethod(time.monotonic_ns)

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


class _Spi:
    def __init__(self, wiring: Wiring, stack: ExitStack) -> None:
        import spidev

        self._path = f"/dev/spidev{wiring.spi_bus}.{wiring.spi_device}"
        device = spidev.SpiDev()
        try:
            device.open(wiring.spi_bus, wiring.spi_device)
            stack.callback(device.close)
            device.mode = 1
            device.max_speed_hz = wiring.spi_speed_hz
        except OSError as error:
            raise DeviceError(
                f"No board: {self._path} does not open ({error.strerror}). Check that SPI is "
                f"enabled and that this user is in the group spi. {_NO_BOARD}"
            ) from error
        self._xfer2 = device.xfer2

    def transfer(self, data: bytes, speed_hz: int) -> bytes:
        try:
            # A tuple, because xfer2 overwrites a list with the reply.
            return bytes(self._xfer2(tuple(data), speed_hz, _CS_HOLD_US))
        except OSError as error:
            raise DeviceError(
                f"{self._path} failed ({error.strerror}). Restart the unit, "
                "and run `wavefive selftest`."
            ) from error


class _Gpio:
    def __init__(self, wiring: Wiring, stack: ExitStack) -> None:
        self._wiring = wiring
        # The kernel gives a line to one holder, which locks the board against any other program.
        # So this comes before anything that would disturb that program's exam.
        self._drdy = _request_drdy(wiring)
        stack.callback(self._drdy.release)
        self._wait, self._read = self._drdy.wait_edge_events, self._drdy.read_edge_events
        try:
            gpio = _import_rpi_gpio(wiring.gpio_chip)
            gpio.setmode(gpio.BCM)
            stack.callback(gpio.cleanup)
            gpio.setup(wiring.ttl_pin, gpio.OUT, initial=gpio.LOW)
            gpio.setup(wiring.start_pin, gpio.OUT, initial=gpio.LOW)
            gpio.setup(wiring.reset_pin, gpio.OUT, initial=gpio.HIGH)
        except ImportError:
            raise
        except Exception as error:  # lgpio's own errors have no narrower base
            raise DeviceError(
                f"No board: the TTL, START and RESET pins cannot be set up ({error}). Check the "
                f"pins in settings.toml, and that no overlay or program holds them. {_NO_BOARD}"
            ) from error
        self._output = gpio.output

    def wait_ready(self, timeout_s: float) -> tuple[int, int] | None:
        if not self._wait(timeout_s):
            return None
        # Only the newest edge still has its data in the chip.
        newest = self._read(_EDGE_QUEUE)[-1]
        return newest.line_seqno, newest.timestamp_ns

    def forget_edges(self) -> None:
        self.wait_ready(0)

    def set_reset(self, high: bool) -> None:
        self._output(self._wiring.reset_pin, high)

    def set_ttl(self, high: bool) -> None:
        self._output(self._wiring.ttl_pin, high)


def _request_drdy(wiring: Wiring) -> Any:
    import gpiod
    from gpiod.line import Direction, Edge

    falling = gpiod.LineSettings(direction=Direction.INPUT, edge_detection=Edge.FALLING)
    try:
        return gpiod.request_lines(
            wiring.gpio_chip,
            consumer="wavefive",
            config={wiring.drdy_pin: falling},
            event_buffer_size=_EDGE_QUEUE,
        )
    except (OSError, ValueError) as error:
        if getattr(error, "errno", None) == errno.EBUSY:
            raise BoardBusyError(
                f"Another program is using the board: GPIO {wiring.drdy_pin} is taken. "
                "Close that program, or check drdy_pin in settings.toml."
            ) from error
        raise DeviceError(
            f"No board: GPIO {wiring.drdy_pin} of {wiring.gpio_chip} does not open ({error}). "
            f"Check gpio_chip in settings.toml and that this user is in the group gpio. {_NO_BOARD}"
        ) from error


def _import_rpi_gpio(gpio_chip: str) -> Any:
    # Left to itself, rpi-lgpio may choose another chip than the one that DRDY is on.
    os.environ["RPI_LGPIO_CHIP"] = Path(gpio_chip).resolve().name.removeprefix("gpiochip")
    # On import, lgpio makes a pipe in the working directory, and fails if it cannot.
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        from RPi import GPIO
    return GPIO
