import gc
import os
import signal
import subprocess
import sys
from datetime import date

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from textual.strip import Strip

from benchmarks.terminal import Terminal
from edge_app.store.store import Store
from edge_app.tui.pages.patient import read_patient
from edge_app.tui.widgets.chart import Curve, Lane, Mark, chart
from edge_app.tui.widgets.form import FieldError
from tests.tui.desk import CONSOLE_FONT, asynchronous, desk_at, loud

TODAY = date(2026, 3, 10)


async def tour(desk):
    """Every screen, with the last thing on each, which is the first to be cut off."""
    await desk.see("Sex", "medical device", "Ctrl-Q Quit", "waiting")
    await desk.press("f3", see=("Who is on duty", "after 12 hours", "Esc Back"))
    await desk.press("escape", "up", see="12 a syndrome")
    await desk.press("down", "f4", see=("does not screen", "Esc Not now"))
    await desk.press("escape", "f2", see=("Upload", "A1", "Esc Back"))
    await desk.press("enter", see=("IA I-V", "µV I ", "─ ms", "5 Marks"))
    await desk.press("5", "right", see=("V*", "a Automatic"))
    await desk.press("escape", "shift+tab", see=("Over 365 Hz", "kHz"))
    await desk.press("d", see="Patient id")
    await desk.press("escape", "m", "down", see=("void it", "Esc Cancel"))
    await desk.press("escape", "e", see=("Export", "Esc Cancel"))
    await desk.press("escape", "escape", "escape", "enter", see=("nielzen", "both right left"))
    await desk.press("enter", see=("contact is good", "the patient", "Ground", "Esc Back"))
    await desk.press("enter", see=("Rejected", "─ ms", "s Stop"))
    await desk.press("s", see=("LEFT EAR", "Next:", "New test", "waiting"))


@pytest.mark.parametrize("setting", [{"TERM": "linux"}, {"NO_COLOR": "1"}], ids=str)
@asynchronous
async def test_every_screen_fits_and_reads_on_a_plain_terminal(
    data_dir, stored, monkeypatch, setting
):
    monkeypatch.delenv("NO_COLOR", raising=False)
    for name, value in ({"TERM": "xterm-256color", "COLORTERM": "truecolor"} | setting).items():
        monkeypatch.setenv(name, value)
    async with desk_at(data_dir, loud(realtime=True, patient="restless")) as desk:
        await tour(desk)
    segments = [segment for strips in desk.seen for strip in strips for segment in strip]
    styles = {segment.style for segment in segments if segment.style and segment.text.strip()}
    colours = {colour for style in styles for colour in (style.color, style.bgcolor) if colour}
    if "NO_COLOR" in setting:
        assert all(colour.is_default for colour in colours)
        assert any(style.reverse for style in styles)
    else:
        assert set("".join(segment.text for segment in segments)) <= CONSOLE_FONT
        assert all(colour.is_system_defined for colour in colours)
        assert not any(style.color == style.bgcolor for style in styles)


@asynchronous
async def test_a_larger_terminal_shows_more_and_a_tiny_one_breaks_nothing(data_dir, stored):
    async with desk_at(data_dir, loud()) as desk:
        await desk.press("f2", see="A1")
        await desk.press("enter", see="left ipsi")
        assert "left contra" not in desk.text
        await desk.pilot.resize_terminal(150, 48)
        await desk.see("left contra", "later than the other ear")
        await desk.pilot.resize_terminal(24, 9)
        await desk.press("tab", "tab", "tab", "escape", "escape", "enter", "enter", "enter")
        await desk.see("Next patient")


@asynchronous
async def test_screens_that_are_closed_give_back_their_memory(data_dir):
    async def lines_held_after(visits):
        for _ in range(visits):
            await desk.press("enter", see="Choose the test")
            await desk.press("escape", see="Scan or type")
        desk.seen.clear()
        gc.collect()
        return sum(type(thing) is Strip for thing in gc.get_objects())

    async with desk_at(data_dir, loud()) as desk:
        early = await lines_held_after(1)
        assert await lines_held_after(3) < early + 500


@given(st.floats(1, 14), st.integers(30, 160), st.integers(5, 40), st.booleans())
def test_a_peak_is_drawn_at_its_time_under_its_mark(peak_ms, width, height, braille):
    time_ms = np.arange(0, 15.01, 0.01)
    curve = Curve(time_ms, (1 - np.abs(time_ms - peak_ms)).clip(0), "")
    lane = Lane([("", "")], [curve], 1, [Mark(peak_ms, "V", "")])
    rows = chart([lane], 15, "ms", width, height, braille=braille).plain.split("\n")
    assert [len(row) for row in rows] == [width] * height
    marked = next(number for number, row in enumerate(rows) if "V" in row)
    column = rows[marked].index("V")
    assert column == int(peak_ms / 15 * width)
    assert marked <= height / 4 and rows[marked + 1][column] != " "


@pytest.mark.parametrize("typed", ["2026-03-09", "20260309", "9.3.2026", "2026/3/9"])
def test_a_birth_date_may_be_typed_in_any_unambiguous_way(typed):
    patient = read_patient({"id": "1", "name": "", "born": typed, "sex": ""}, TODAY)
    assert patient.birth_date == date(2026, 3, 9)


@pytest.mark.parametrize(
    "typed", ["2026-03-11", "1890-01-01", "2025-13-01", "0000-01-01", "03/04/2025", "26-03-09"]
)
def test_an_impossible_or_ambiguous_birth_date_is_refused(typed):
    with pytest.raises(FieldError, match="birth date"):
        read_patient({"id": "1", "name": "", "born": typed, "sex": ""}, TODAY)


def test_the_first_screen_waits_for_no_heavy_library():
    code = "import sys, edge_app.cli.commands.demo, edge_app.tui.app; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "matplotlib", "fpdf", "sklearn"} & set(loaded)


def test_with_no_board_the_screens_never_fall_back_to_the_simulator(data_dir, wavefive):
    if os.path.exists("/dev/spidev0.0"):  # noqa: PTH110
        pytest.skip("This machine may have a board.")
    ran = wavefive()
    assert ran.code == 3 and "Error" in ran.err
    with Store(data_dir) as store:
        assert not store.exams()


@pytest.mark.parametrize("ending", ["ctrl-c", "hang-up"])
def test_leaving_a_real_terminal_stops_the_sound_and_keeps_the_recording(data_dir, ending):
    with Terminal(data_dir, "demo", "--sim", "deaf", "--operator", "Kim", term="linux") as terminal:
        terminal.wait_for("Scan or type")
        terminal.press("李雷-7\r", "Choose the test")
        terminal.idle(0.1)
        terminal.press("\r", "contact is good")
        terminal.press("\r", "Rejected")
        [bridge] = psutil.Process(terminal.process.pid).children()
        if ending == "ctrl-c":
            terminal.press("\x03", "")
            assert terminal.exit_code() == 0
            assert b"Traceback" not in terminal.written
        else:
            terminal.hang_up()
            terminal.process.send_signal(signal.SIGHUP)
            terminal.process.wait(60)
    assert not bridge.is_running()
    with Store(data_dir) as store:
        result = store.load(store.exams()[0].id)
    assert (result.exam.patient, result.exam.stopped_because) == (
        "李雷-7",
        "Stopped by the operator.",
    )
    assert result.traces[0].screen.outcome == "incomplete"
