"""The real back end, on stand-ins for its four libraries."""

import itertools
import time

import psutil
import pytest

from benchmarks.bench_bridge import LARGE_RESPONSE
from firmware_bridge.config import BridgeConfig, Wiring
from firmware_bridge.errors import BoardBusyError, DeviceError
from firmware_bridge.host.client import Bridge
from stimuli.trains import Train
from tests.firmware_bridge.board.bench import bench_fixture  # noqa: F401

CLICKS = Train("left", 60, 47)
ODD_WIRING = {
    "spi_bus": 3,
    "spi_device": 1,
    "gpio_chip": "/dev/gpiochip4",
    "drdy_pin": 5,
    "reset_pin": 6,
    "start_pin": 22,
    "ttl_pin": 23,
    "sound_card": "IQaudIODAC",
    "mains_hz": 60,
}


def take(bridge, count=10):
    with bridge.acquire(CLICKS) as blocks:
        return list(itertools.islice(blocks, count))


def gains(blocks):
    return [onset.gain for block in blocks for onset in block.onsets]


def test_a_whole_exam_finds_wave_v_in_its_place_on_any_wiring(bench, wavefive):
    wiring = ODD_WIRING | {"tube_delay_ms": 0.0}
    bench.build(wiring=wiring, faults=["clock-drift"], waveform=LARGE_RESPONSE)
    bench.settings(**ODD_WIRING, transducer="headphone")
    result = wavefive("record", "--protocol", "diagnostic", "--sweeps", 120, "--json").json
    exam = result["exam"]
    assert (exam["simulated"], exam["status"], exam["lost_frames"]) == (False, "complete", 0)
    for ear in ("left", "right"):
        [trace] = [t for t in result["traces"] if t["ear"] == t["side"] == ear]
        assert trace["sample_rate_hz"] == 8000
        assert trace["waves"]["V"]["latency_ms"] == pytest.approx(5.6, abs=0.15)


def test_each_run_starts_clean_and_at_0_db_with_no_click_muted(bench):
    bench.build("meddled-mixer")
    with Bridge(BridgeConfig()) as bridge:
        assert bridge.warnings == []
        for _ in range(2):
            blocks = take(bridge)
            assert sum(block.lost_frames for block in blocks) == 0
            assert gains(blocks)[:15] == pytest.approx([1] * 15, abs=0.02)


def test_lost_frames_are_counted_when_the_kernels_queue_overflows(bench):
    bench.build(faults=["dropped-frames"], frame_loss=0.02, frame_loss_burst=40)
    with Bridge(BridgeConfig()) as bridge:
        blocks = take(bridge, 40)
    assert 0.01 < sum(b.lost_frames for b in blocks) / sum(len(b.valid) for b in blocks) < 0.04
    doubts = {onset.doubt for block in blocks for onset in block.onsets}
    assert doubts <= {None, "gap"}


def test_the_sound_goes_on_after_an_underrun(bench):
    bench.build(faults=["audio-underrun"])
    with Bridge(BridgeConfig()) as bridge:
        blocks = take(bridge, 55)
    assert len(bench.events("playing")) > 1
    assert sum(gain is not None for gain in gains(blocks[45:])) > 10


def test_it_takes_real_time_below_the_interrupts_and_tidies_up(bench):
    with Bridge(BridgeConfig()) as bridge:
        take(bridge, 1)
    [scheduler], [locked] = bench.events("scheduler"), bench.events("mlockall")
    assert (scheduler["fifo"], locked["flags"]) == (True, 3)
    assert scheduler["priority"] < 50
    assert (len(bench.events("cleanup")), bench.events("drained")) == (1, [])


@pytest.mark.parametrize(
    ("quirk", "told"),
    [
        ("unprivileged", ["Real-time priority was refused", "Memory could not be locked"]),
        ("no-mixer", ["no `Digital` volume", "Auto-mute cannot be turned off"]),
    ],
)
def test_it_says_what_it_could_not_get(bench, quirk, told):
    bench.build(quirk)
    with Bridge(BridgeConfig()) as bridge:
        assert all(text in warning for text, warning in zip(told, bridge.warnings, strict=True))


@pytest.mark.parametrize(
    ("quirks", "wiring", "cause"),
    [
        ([], {"spi_device": 1}, r"spidev0\.1 does not open.*SPI is enabled"),
        ([], {"gpio_chip": "/dev/gpiochip4"}, "Check gpio_chip"),
        ([], {"sound_card": "1"}, "aplay -l"),
        ([], {"drdy_pin": 5}, "Check the DRDY wire"),
        ([], {"ttl_pin": 17}, "GPIO busy"),
        (["48-khz-only"], {}, "rate 48000, not 44100"),
        (["stuck-volume"], {}, r"stays at \+24 dB"),
        (["stuck-register"], {}, "CH2SET reads 0x61"),
        (["card-fails"], {}, "Sound card 0 failed"),
        (["spi-fails"], {}, r"spidev0\.0 failed"),
    ],
)
def test_each_fault_is_named_without_a_traceback(bench, capfd, quirks, wiring, cause):
    bench.build(*quirks)
    with (
        pytest.raises(DeviceError, match=cause),
        Bridge(BridgeConfig(wiring=Wiring(**wiring))) as bridge,
    ):
        take(bridge, 30)
    assert capfd.readouterr().err == ""


def test_a_second_program_is_refused_before_it_touches_a_pin(bench):
    with Bridge(BridgeConfig()):
        pins = bench.events("output")
        with pytest.raises(BoardBusyError):
            Bridge(BridgeConfig())
        assert (bench.events("output"), bench.events("cleanup")) == (pins, [])


def test_no_board_is_an_error_and_never_the_simulator(wavefive):
    ran = wavefive("record", "--protocol", "diagnostic")
    assert (ran.code, ran.out) == (3, "")
    assert "No board" in ran.err


@pytest.mark.parametrize(
    ("board", "told"),
    [
        ({"ttl_pin": 17}, "`board.drdy_pin` uses"),
        ({"drdy_pin": 18}, "the DAC uses"),
        ({"click_zero_pespl_db": 60}, "click_zero_pespl_db"),
    ],
)
def test_settings_that_cannot_work_are_refused(bench, wavefive, board, told):
    bench.settings(**board)
    ran = wavefive("selftest")
    assert ran.code == 2
    assert told in ran.err


def test_the_sound_stops_within_half_a_second_of_the_app_being_killed(bench, spawn):
    bench.build("watch-app", realtime=True)
    app = spawn("record", "--protocol", "diagnostic")
    while not bench.events("playing"):
        assert app.poll() is None
        time.sleep(0.05)
    [bridge] = psutil.Process(app.pid).children()
    app.kill()
    deadline = time.monotonic() + 30
    while not bench.events("cleanup") and time.monotonic() < deadline:
        time.sleep(0.05)
    assert bench.events("cleanup"), f"process {bridge.pid} is still running"
    # On the board's own clock, which a busy test machine cannot stretch.
    [silent] = bench.events("silent")
    assert silent["ms_without_app"] < 500
    assert bench.events("drained") == []
