"""The ports of a Raspberry Pi. The board's libraries are imported only here and in `alsa`."""

import errno
import os
import signal
import struct
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, chdir, closing, contextmanager
from pathlib import Path
from types import FrameType
from typing import Any

from firmware_bridge.board.alsa import Alsa
from firmware_bridge.board.hackeeg import hackeeg_ports
from firmware_bridge.board.hackeeg_link import Link
from firmware_bridge.board.ports import Edge, Ports
from firmware_bridge.board.realtime import claim_real_time
from firmware_bridge.config import Wiring
from firmware_bridge.errors import SIM_HINT, BoardBusyError, DeviceError

# The kernel drops the oldest edge and goes on numbering, so a short queue hides no loss.
_EDGE_QUEUE = 4
# The kernel's gpio_v2_line_event, of which only timestamp_ns and line_seqno are wanted.
_EDGE_EVENT = struct.Struct("=Q12xI24x")
_CS_HOLD_US = 3


@contextmanager
def open_pi(wiring: Wiring) -> Iterator[Ports]:
    with ExitStack() as stack:
        warnings: list[str] = []
        try:
            clock = _Clock()
            if wiring.front_end == "hackeeg":
                # The port comes first, since holding it locks the board against other programs.
                link = stack.enter_context(closing(Link(wiring.serial_port, clock)))
                link.connect()
                ports = hackeeg_ports(link, Alsa(wiring.sound_card, clock, stack, warnings), clock)
            else:
                gpio, spi = _Gpio(wiring, stack), _Spi(wiring, stack)
                ports = Ports(spi, gpio, Alsa(wiring.sound_card, clock, stack, warnings), clock)
        except ImportError as error:
            raise DeviceError(
                f"No board: {error}. On a Pi, install wavefive with its `pi` extra. {SIM_HINT}"
            ) from error
        ports.warnings = warnings + claim_real_time()
        yield ports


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
                f"enabled and that this user is in the group spi. {SIM_HINT}"
            ) from error
        self._xfer2 = device.xfer2

    def transfer(self, data: bytes, speed_hz: int) -> bytes:
        try:
            # A tuple, because xfer2 overwrites a list with the reply.
            return bytes(self._xfer2(tuple(data), speed_hz, _CS_HOLD_US))
        except OSError as error:
            raise _failed(self._path, error) from error

    def frame_reader(self, frame_bytes: int, speed_hz: int) -> Callable[[], bytes]:
        xfer2, zeros = self._xfer2, (0,) * frame_bytes

        def read_frame() -> bytes:
            try:
                return bytes(xfer2(zeros, speed_hz, _CS_HOLD_US))
            except OSError as error:
                raise _failed(self._path, error) from error

        return read_frame


class _Gpio:
    def __init__(self, wiring: Wiring, stack: ExitStack) -> None:
        self._wiring = wiring
        # The kernel gives a line to one holder, which locks the board against any other program.
        # So this comes before anything that would disturb that program's exam.
        self._drdy = _request_drdy(wiring)
        stack.callback(self._drdy.release)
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
                f"pins in settings.toml, and that no overlay or program holds them. {SIM_HINT}"
            ) from error
        self._output = gpio.output

    @contextmanager
    def edges(self, timeout_s: float) -> Iterator[Callable[[], Edge | None]]:
        """One blocking read an edge, where gpiod would poll, read and build an object.

        The timeout is a timer that ticks throughout, and ends a wait that it finds twice.
        """
        read, fd, unpack = os.read, self._drdy.fd, _EDGE_EVENT.unpack_from
        queue_bytes, newest = _EDGE_QUEUE * _EDGE_EVENT.size, -_EDGE_EVENT.size
        found: FrameType | None = None

        def wait_ready() -> Edge | None:
            try:
                # Only the newest edge still has its data in the chip.
                ready_ns, seqno = unpack(read(fd, queue_bytes), newest)
            except TimeoutError:
                return None
            except OSError as error:
                raise _failed(self._wiring.gpio_chip, error) from error
            return seqno, ready_ns

        def tick(_: int, frame: FrameType | None) -> None:
            nonlocal found
            if frame and frame is found and frame.f_code is wait_ready.__code__:
                raise TimeoutError
            found = frame

        before = signal.signal(signal.SIGALRM, tick)
        signal.setitimer(signal.ITIMER_REAL, timeout_s, timeout_s)
        try:
            yield wait_ready
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, before)

    def forget_edges(self) -> None:
        if self._drdy.wait_edge_events(0):
            self._drdy.read_edge_events(_EDGE_QUEUE)

    def set_reset(self, high: bool) -> None:
        self._output(self._wiring.reset_pin, high)

    def set_ttl(self, high: bool) -> None:
        self._output(self._wiring.ttl_pin, high)


def _failed(path: str, error: OSError) -> DeviceError:
    return DeviceError(
        f"{path} failed ({error.strerror}). Restart the unit, and run `wavefive selftest`."
    )


def _request_drdy(wiring: Wiring) -> Any:
    import gpiod
    from gpiod.line import Direction
    from gpiod.line import Edge as Slope

    falling = gpiod.LineSettings(direction=Direction.INPUT, edge_detection=Slope.FALLING)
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
            f"Check gpio_chip in settings.toml and that this user is in the group gpio. {SIM_HINT}"
        ) from error


def _import_rpi_gpio(gpio_chip: str) -> Any:
    # Left to itself, rpi-lgpio may choose another chip than the one that DRDY is on.
    os.environ["RPI_LGPIO_CHIP"] = Path(gpio_chip).resolve().name.removeprefix("gpiochip")
    # On import, lgpio makes a pipe in the working directory, and fails if it cannot.
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        from RPi import GPIO
    return GPIO
