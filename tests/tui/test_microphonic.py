from edge_app.analysis.overruling import with_response
from edge_app.exam.protocol import load_protocol
from edge_app.exam.request import Request
from edge_app.report import microphonic_wording
from edge_app.store.patient import Patient
from edge_app.tui import messages
from edge_app.tui.pages import result_actions
from edge_app.tui.station import Job
from firmware_bridge.simulation import Simulation
from tests.analysis.audiograms import A, P, audiogram
from tests.tui.desk import CONSOLE_FONT, asynchronous, desk_at


@asynchronous
async def test_a_silent_ear_is_offered_the_test_and_the_tube_is_never_left_clamped(
    data_dir, monkeypatch
):
    monkeypatch.setenv("TERM", "linux")
    brief = load_protocol("microphonic").model_copy(update={"sweeps": 200})
    monkeypatch.setattr(result_actions, "load_protocol", {"microphonic": brief}.get)
    one_silent = audiogram({("right", 2000): [(25, P)], ("left", 2000): [(25, A), (85, A, 75)]})
    patient, simulation = Patient("B-7", "Åsa"), Simulation(patient="neuropathy", seed=1)
    async with desk_at(data_dir, simulation) as desk:
        desk.store.save(one_silent, patient)
        job = Job(Request(load_protocol("audiogram"), patient), simulation, one_silent.exam.id)
        desk.app.screen.report(messages.JobEnded(job))
        await desk.see("c tests the microphonic of the left ear", "correction than pips")
        await desk.press("c", see=("LOUD SOUND: 80 dB nHL", "contact is good"))
        await desk.press("enter", see=("Clamp the tube of the left earphone", "It is clamped"))
        await desk.press("enter", see="Release the tube of the left earphone")
        await desk.press("k", "enter", see=("open left", "clamped left", "rarefaction"))
        await desk.see(*microphonic_wording.findings(desk.last_result), "Left ear, 80 dB nHL")
        assert "c Microphonic" not in " ".join(desk.text.split())
        assert set(desk.text) - {"\n"} <= CONSOLE_FONT
        result = desk.last_result
        assert (result.exam.patient, result.exam.operator) == ("B-7", "Kim")
        assert [(t.ear, t.clamped) for t in result.traces] == [("left", False), ("left", True)]
        ruled = with_response(result, 0, "present", reason="Wave V")
        assert "has neural waves (overruled; automatic:" in microphonic_wording.findings(ruled)[0]

        await desk.press("r", see="contact is good")
        await desk.press("enter", see="Clamp the tube")
        await desk.press("s", see="may still be clamped")
        await desk.press("down", "enter", "down", see=("No clamped run", "no diagnosis"))
