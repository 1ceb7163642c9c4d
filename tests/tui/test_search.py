from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_app.analysis.analyzer import analyze
from edge_app.analysis.audiogram import Audiogram, Point, audiogram_of
from edge_app.cli.options.sim_loss import parse_losses
from edge_app.exam import events
from edge_app.exam.protocol import load_protocol
from edge_app.exam.request import Request
from edge_app.store.patient import Patient
from edge_app.store.store import Store
from edge_app.tui import messages
from edge_app.tui.station import Job
from edge_app.tui.widgets.audiogram import chart
from tests.analysis.audiograms import OPEN, A, P, audiogram, level, position
from tests.tui.desk import CONSOLE_FONT, asynchronous, desk_at, loud
from tests.tui.made import Search

TWO_PIPS = """name = 'pips'
goal = 'threshold'
together = true
max_seconds = 60
stimulus = {kind = 'chirp', level_db = 20, rate_hz = 60}
steps = [{name = '4 kHz', band_hz = 4000}, {name = '2 kHz', band_hz = 2000}]
recording = {epoch_ms = 20, contralateral = false}
search = {discharge_ehl_db = 25, highest_db = 30}
"""


@pytest.fixture(scope="module")
def every_kind():
    return audiogram()


@pytest.fixture
def console(monkeypatch):
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setenv("TERM", "linux")


def characters(desk):
    return {character for strips in desk.seen for strip in strips for character in strip.text}


@asynchronous
async def test_a_running_search_shows_each_train_and_keys_steer_the_chosen_one(data_dir, console):
    async with desk_at(data_dir) as desk:
        search = Search(desk)
        await search.shown
        await desk.press("plus", "down", see="Checking the electrodes")
        for level_db in (25, 85, 75, 65, 55):
            search.leave(
                search.play("right 2 kHz", level_db), "absent" if level_db < 30 else "present"
            )
        left = search.play("right 2 kHz", 40)
        search.leave(left, "inconclusive")
        search.leave(search.play("right 2 kHz", 45), "present")
        search.go_to("right 2 kHz", left)
        search.play("left 2 kHz", 100, masking_db=85)
        await desk.see(">40 playing 45%", "100m playing 45%", "R 25-45", "2 kHz, dB nHL")
        await desk.see("PgUp PgDn Levels")
        await desk.see("↑4 more", "45 dB present", "40 dB playing", "25 dB absent")
        assert "inconclusive" not in desk.text
        await desk.press(*["pageup"] * 4, see=("85 dB present", "↓4 more"))

        await desk.press("down", see="left ear, 2 kHz, 100 dB nHL (nominal) masked, 85 dB SPL")
        await desk.press("plus", "right", "p", see=">20 paused")
        await desk.press("p", "up", "minus", "left", "r")
        assert search.orders() == [
            events.Order(search.number(name), what)
            for name, what in [
                ("left 2 kHz", "louder"),
                ("left 4 kHz", "pause"),
                ("left 4 kHz", "resume"),
                ("right 4 kHz", "softer"),
                ("right 2 kHz", "repeat"),
            ]
        ]
        search.tell(events.Notice("100 dB nHL stays: [b]no louder."))
        await desk.see("! 100 dB nHL stays: [b]no louder.")
        assert characters(desk) <= CONSOLE_FONT
        await desk.pilot.resize_terminal(20, 8)
        await desk.press("left", "pagedown")


@asynchronous
async def test_the_audiogram_gives_every_point_and_the_operator_the_last_word(
    data_dir, every_kind, console
):
    with Store(data_dir) as store:
        store.save(every_kind, Patient("B-7", "Åsa"))
    async with desk_at(data_dir) as desk:
        await desk.press("f2", see="B-7")
        await desk.press(
            "enter",
            see=("type of loss is not determined", *audiogram_of(every_kind.thresholds).footnotes),
        )
        await desk.see("↑O Right 500 Hz 25 or better", "▲ Right 4 kHz over 25, at most 65, masked")
        await desk.see("■↓ Left 4 kHz no response at 100", "? Left 2 kHz crossover risk at 95")
        assert "X" not in desk.text

        await desk.press("down", "o", "down", "enter", "x", "enter", see="level as a number")
        await desk.press("backspace", "5", "0", "enter", see="Type the reason")
        await desk.see("Right 1 kHz. The threshold is at a level")
        await desk.press("up", "5", "5", "enter", see="one of the two levels")
        await desk.press("backspace", "backspace", "down")
        await desk.type("[b]Too faint\r")
        await desk.see(">*O Right 1 kHz 50*", "automatic: 35")
        [ruled] = [found for found in desk.last_result.thresholds if found.overrule]
        assert (ruled.threshold_db, ruled.automatic.threshold_db) == (55, 40)
        assert (ruled.overrule.by, ruled.overrule.reason) == ("Kim", "[b]Too faint")
        await desk.press("o", "up", "enter", "x", "enter", see="Right 1 kHz 35 ")
        assert desk.last_result.thresholds == every_kind.thresholds

        await desk.press("tab", see=("50 dB present", ">40 dB present", "30 dB absent"))
        await desk.press("right", "down", see=">35 dB absent")
        await desk.press("v", "down", "enter", "x", "enter", see=("present*", "automatic: absent"))
        await desk.see("Right 2 kHz: 35 dB eHL (overruled; automatic: 45 dB eHL)")
        trace = desk.last_result.traces[position(every_kind, "2 kHz right 35 dB")]
        assert (trace.response, trace.automatic_response) == ("present", "absent")
        await desk.press("v", "up", "enter", "x", "enter", see=">35 dB absent")
        assert desk.last_result.thresholds == every_kind.thresholds
        assert desk.store.patient(every_kind.exam.id).name == "Åsa"
        assert characters(desk) <= CONSOLE_FONT
        await desk.pilot.resize_terminal(20, 8)
        await desk.press("shift+tab", "down")


@asynchronous
async def test_no_threshold_is_cut_short_and_a_ruling_from_the_history_shows_at_once(data_dir):
    levels = [("right", 20, A), ("right", 30, OPEN), ("right", 60, P, 45), ("left", 95, P, 70)]
    clicks = [
        replace(level(ear, 2000, *rest), stimulus="click", step=None) for ear, *rest in levels
    ]
    result = analyze(clicks).model_copy(update={"exam": audiogram({}).exam})
    async with desk_at(data_dir) as desk:
        desk.store.save(result, Patient("B-7"))
        job = Job(Request(load_protocol("threshold"), Patient("B-7")), None, result.exam.id)
        desk.app.screen.report(messages.JobEnded(job))
        await desk.see("right ear, click: over 20 and at most 60 dB nHL, masked. More under")
        await desk.press("right", see="left ear, click: crossover risk at 95 dB nHL, which may be")
        await desk.press("f2", see="Type or scan")
        await desk.press("enter", see="Verdict")
        await desk.press("o", "down", "enter", "4", "0", "down", "x", "enter", see="Saved")
        await desk.press(
            "escape", "escape", "left", see=("New test", "40 dB nHL, masked (overruled")
        )


@given(st.integers(-4, 24), st.integers(30, 100), st.integers(9, 40))
def test_a_point_is_drawn_at_its_level_or_the_next_worse_and_normal_stays_normal(n, width, height):
    point = Point(0, "left", 2000, "threshold", 5 * n, None, masked=False)
    drawn = chart(Audiogram([point], [], False), width, height, braille=True)
    head, *rows = (row.plain for row in drawn)
    labels = {at: int(row[:3]) for at, row in enumerate(rows) if row[:3].strip()}
    step_db, top_db = np.polyfit([*labels], [*labels.values()], 1).round()
    [at] = [at for at, row in enumerate(rows) if "X" in row]
    level_db = top_db + at * step_db
    assert len(drawn) <= height and 0 <= level_db - point.ehl_db < step_db
    assert (level_db <= 25) == (point.ehl_db <= 25)
    assert 0 <= rows[at].index("X") - head.index("2 kHz") < len("2 kHz")


@asynchronous
async def test_a_real_search_waits_for_a_paused_train_and_plays_the_level_ordered(data_dir):
    (data_dir / "protocols").mkdir(parents=True)
    (data_dir / "protocols" / "pips.toml").write_text(TWO_PIPS)
    # With no response at 4 kHz, that train cannot end before the key.
    losses = parse_losses(["both:0,0,0,60"])
    patient = loud({"I": 3, "III": 5, "V": 7}, realtime=True, loss_db=losses)
    async with desk_at(data_dir, patient) as desk:
        await desk.press("enter", *["down"] * 3, see=("from 25 dB eHL", "10 min at each level"))
        await desk.press("o", see="First level")
        assert "Stimulus" not in desk.text
        await desk.press("escape", "up", "up", "up", "up", "right", "enter", see="contact is good")
        await desk.press("enter", see="right ear, 4 kHz")
        await desk.press("p", see=("Nothing plays. Paused: right ear, 4 kHz", "25 dB done", "25↑"))
        await desk.press("plus", see=(">25 dB playing", "noise"))
        await desk.press("s", see=("Next patient", "Right 2 kHz 25 or better"))
        levels_db = {t.level_db for t in desk.last_result.traces if t.step == "4 kHz"}
        assert max(levels_db) == 25
