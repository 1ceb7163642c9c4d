import asyncio

import pytest
from hypothesis import given
from hypothesis import strategies as st
from textual.events import Key

from benchmarks.terminal import Terminal
from edge_app.store.store import Store
from edge_app.tui.scanner import ScanGuard
from tests.tui.desk import asynchronous, desk_at, loud

NAMES = {"\r": "enter", "\n": "ctrl+j", "\t": "tab", "\x1b": "escape"}
IDS = st.text("12aknprst -", min_size=1, max_size=9)
ENDINGS = st.sampled_from(["\r", "\r\n", "\n", "\t", "\r\r"])


def acting(characters, gap_s, focuses):
    """What gets past the guard. The last of `focuses` holds to the end."""
    guard, keys = ScanGuard(0.05), []
    for number, character in enumerate(characters):
        key = Key(NAMES.get(character, character), character)
        key.time = number * gap_s
        keys += guard.take(key, focuses[min(number, len(focuses) - 1)]).keys
    return "".join(key.character for key in [*keys, *guard.release()])


@given(IDS, ENDINGS, st.floats(0, 0.049), st.integers(1, 4))
def test_only_the_id_field_takes_a_scan_and_only_the_first(scanned, ending, gap_s, times):
    scans = (scanned + ending) * times
    assert acting(scans, gap_s, ["no field"]) == ""
    assert acting(scans, gap_s, ["no field", "id field"]) == ""
    assert not {"\r", "\n"} & set(acting(scans, gap_s, ["other field"]))
    if ending != "\t":
        assert acting(scans, gap_s, ["id field"]) == scanned + ending[0]


def test_shift_keys_and_separators_do_not_break_up_a_scan():
    guard, acted = ScanGuard(0.05), []
    for name in ("left_shift", "T", "left_shift", "R", "ctrl+right_square_bracket", "enter"):
        key = Key(name, None)
        key.time = 0
        acted += [key.key for key in guard.take(key, "no field").keys]
    assert acted == ["left_shift", "left_shift", "ctrl+right_square_bracket"] and not guard.held


@pytest.mark.parametrize(
    ("keys", "gap_s", "acted"),
    [("++-=", 0.15, "++-="), ("++++", 0.09, "+"), ("+++", 0.03, ""), ("-s-", 0.15, "-")],
)
def test_each_tap_of_a_level_key_acts_and_holding_it_down_does_not(keys, gap_s, acted):
    assert acting(keys, gap_s, ["no field"]) == acted


@given(IDS.filter(lambda scanned: not scanned.startswith("--")), st.floats(0.051, 0.29))
def test_of_a_slow_reader_at_most_the_first_letter_acts(scanned, gap_s):
    assert acting(scanned + "\r", gap_s, ["no field"]) == scanned[0]


@pytest.mark.parametrize(
    ("keys", "gap_s", "focuses"),
    [
        ("2\r k\r", 0.35, ["no field"]),
        ("\r\r\r", 0.01, ["no field"]),
        ("s\x1b", 0.01, ["no field"]),
        ("nWoke up\r", 0.08, ["no field", "other field"]),
    ],
)
def test_a_persons_keys_all_act(keys, gap_s, focuses):
    assert acting(keys, gap_s, focuses) == keys


@pytest.mark.parametrize(("wristband", "gap_s"), [("2107\r", 0.005), ("21\r", 0.1)])
@asynchronous
async def test_four_scans_in_a_row_start_no_exam(data_dir, wristband, gap_s):
    async with desk_at(data_dir, loud()) as desk:
        for _ in range(4):
            await desk.scan(wristband, gap_s)
            await asyncio.sleep(0.4)
        if gap_s < 0.05:
            await desk.see("A scan does nothing here", "> 1 screen")
            await desk.press("2")
        await desk.see("contact is good", "LOUD SOUND: 80 dB nHL")
        await desk.scan(wristband, gap_s)
        await desk.press("escape", see="Choose the test")
        assert not desk.store.exams()


@asynchronous
async def test_a_scan_neither_steers_a_recording_nor_gives_a_reason(data_dir):
    async with desk_at(data_dir, loud(realtime=True)) as desk:
        await desk.press("enter", "right", "enter", see="covers both ears")
        await desk.scan("B1\r")
        await desk.see("as fast as a scan")
        await desk.press("escape", "2", see="contact is good")
        await desk.press("enter", see="Rejected")
        await desk.press("space", see="Paused")
        await asyncio.sleep(0.35)
        await desk.scan(" SK1\r")
        await desk.see("A scan does nothing here", "Resume")
        await desk.press("s", see="Next patient")
        assert desk.last_result.exam.stopped_because == "Stopped by the operator."


@asynchronous
async def test_an_enter_typed_ahead_starts_no_loud_sound(data_dir):
    async with desk_at(data_dir, loud(realtime=True)) as desk:
        await desk.press("enter", "3", "enter", see="LOUD SOUND: from")
        await desk.see("Fit the earphones", "if there is no response")
        assert not desk.store.exams()


@pytest.mark.parametrize(
    ("options", "first", "last"),
    [((), "Who is on duty", "fast as a scan"), (("--operator", "Kim"), "Scan or", "does nothing")],
)
def test_four_scans_start_no_exam_in_the_demo(data_dir, options, first, last):
    with Terminal(data_dir, "demo", *options) as terminal:
        terminal.wait_for(first)
        seen = b""
        for _ in range(4):
            terminal.press("2107\r", "")
            terminal.idle(0.5)
            seen += terminal.written
        terminal.written = seen
        terminal.wait_for(last)
        assert b"four electrodes" not in terminal.written
    with Store(data_dir) as store:
        assert not store.exams()
