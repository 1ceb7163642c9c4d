import json
import os
from functools import partial

import numpy as np
import pytest

from benchmarks.cohorts import write_cohort
from edge_app.analysis.overruling import with_response
from edge_app.analysis.result import Result
from edge_app.store.overrule import overrule_stored
from edge_app.store.patient import Patient
from edge_app.store.store import Store
from tests.tui.desk import asynchronous, desk_at, loud, own_protocol


async def reopen(desk):
    await desk.press("f2", see="A1 Åsa O'Neil [b]")
    await desk.press("enter", see="5 Marks")


@asynchronous
async def test_each_view_shows_the_chosen_trace(data_dir, stored):
    right, _, left, _ = stored.traces
    async with desk_at(data_dir) as desk:
        await reopen(desk)
        await desk.see("SIMULATED nominal", f"V {right.waves['V'].latency_ms:.2f} ms", "Within")
        await desk.see(f"{right.norms.limits['V'].high:.2f}", ">right ipsi")
        await desk.press("down", see=(">left ipsi", f"I-V {left.intervals_ms['I-V']:.2f} ms"))
        await desk.press("tab", see="Halves A and B")
        await desk.press("tab", see=("MMS 136", "MMS 68", "MMS 34"))
        await desk.press("tab", see=f"Mobility {left.spectral.average['mobility_hz']:.0f} Hz")
        await desk.press("d", see=("Name Åsa O'Neil [b]", "Upload waiting"))
        await desk.press("end", see="Impedance vertex")
        await desk.press("escape", "escape", "escape", see="Scan or type")


@asynchronous
async def test_a_moved_or_removed_mark_is_saved_beside_the_automatic_one(data_dir, stored):
    automatic = stored.traces[0].waves
    async with desk_at(data_dir) as desk:
        desk.store.outbox.confirm(stored.exam.id, desk.store.revision(stored.exam.id))
        await reopen(desk)
        await desk.press("5", "right", "p", "escape", see="5 Marks")
        assert desk.last_result.traces == stored.traces
        assert not (data_dir / "reports").exists()

        await desk.press("5", "pagedown", "pagedown", "pagedown", "left", see=("V*", "(V)"))
        await desk.press("1", "delete", "enter", see=("marks are saved", "Abnormal"))
        trace = desk.last_result.traces[0]
        assert trace.waves["V"].latency_ms == pytest.approx(automatic["V"].latency_ms + 1.45)
        assert (trace.waves["I"], trace.automatic_waves) == (None, automatic)
        assert "V" in trace.abnormal and desk.last_result.exam.upload == "waiting"
        assert desk.store.patient(stored.exam.id).name == "Åsa O'Neil [b]"

        await desk.press("5", "a", "1", "enter", see="Within the norms")
        assert desk.last_result.traces == stored.traces

        await desk.press("v", "down", "enter", "x", "enter", see=("absent*", "automatic: present"))
        # A ruling made meanwhile by the command must not be lost to a mark.
        ruling = partial(with_response, position=0, to=None, reason="A slip")
        ruled = overrule_stored(desk.store, stored.exam.id, ruling)
        await desk.press("down", "5", "right", "enter", see="changed meanwhile")
        assert desk.last_result.traces == ruled.traces


@asynchronous
async def test_history_finds_any_script_and_reaches_the_oldest_exam(data_dir, stored):
    with Store(data_dir) as store, store.transaction():
        for number, name in enumerate(["李雷", "مريم", "100% [/]", *[None] * 70]):
            exam = stored.exam.model_copy(update={"id": f"x{number}", "patient": f"P{number}"})
            store.save(Result(exam=exam), Patient(exam.patient, name))
        store.outbox.confirm("x0", store.revision("x0"))
        store.outbox.refuse("x1", store.revision("x1"), "Too large.")
    async with desk_at(data_dir) as desk:
        await desk.press("f2", see="P72")
        while "Åsa" not in desk.text:
            await desk.press("pagedown")
        for typed, found in {"雷": "P0 李雷", "مري": "P1 مريم", "%": "P2 100% [/]"}.items():
            await desk.press("ctrl+u")
            await desk.type(typed)
            await desk.see(f"Upload > {exam.started_at[:10]} {exam.started_at[11:16]} {found}")
            assert desk.text.count("quick") == 1
            assert ("confirmed" in desk.text) == (typed == "雷")
            assert ("REFUSED" in desk.text) == (typed == "مري")
        await desk.press("z", see="No exam matches")
        await desk.press("ctrl+u", see="P72")
        await desk.scan("p33\r")
        await desk.see("Nothing was recorded", "nominal P33")


@asynchronous
async def test_a_note_an_export_and_a_printed_report(data_dir, stored, tmp_path, monkeypatch):
    lp = tmp_path / "lp"
    lp.write_text(f'#!/bin/sh\necho "$@" > {tmp_path}/printed')
    lp.chmod(0o700)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    async with desk_at(data_dir, site="printer = 'ward'") as desk:
        await reopen(desk)
        await desk.press("n")
        await desk.type("[red]Woke up; 'twice'\r")
        await desk.see("Note added: [red]Woke up; 'twice'")

        await desk.press("e", "ctrl+u", "x", "enter", see="must end in one of")
        await desk.type(".json\r")
        await desk.see("Saved as")
        exported = json.loads((data_dir / "reports" / "x.json").read_text())
        assert exported["exam"]["notes"][0]["text"] == "[red]Woke up; 'twice'"
        await desk.press("e", "ctrl+u", *"x.json", "enter", see="exists already")
        await desk.press("home", *"no/", "enter", see="there is no folder")

        await desk.press("p", see="Sent to the printer ward")
        [report] = (data_dir / "reports").glob("A1_*_quick_*.pdf")
        assert report.read_bytes().startswith(b"%PDF")
        assert (tmp_path / "printed").read_text() == f"-d ward -- {report}\n"


@asynchronous
async def test_the_sites_reference_gives_a_template_score(data_dir, stored, tmp_path, wavefive):
    files = []
    for number in range(12):
        curve, path = stored.traces[2 * (number % 2)].curve, tmp_path / f"{number}.csv"
        rows = zip(curve.time_ms, curve.uv, strict=True)
        path.write_text("time_ms,uv\n" + "".join(f"{t + number / 100},{v}\n" for t, v in rows))
        files.append(path)
    assert wavefive("cohort", "reference", *files, "-o", data_dir / "ours.json").code == 0
    own_protocol(data_dir, "sweeps = 150")
    async with desk_at(data_dir, loud(), site="reference = 'ours.json'") as desk:
        await desk.press("enter", "up", "right", "enter", see="contact is good")
        await desk.press("enter", see="Next patient")
        await desk.see(f"Template r {desk.last_result.traces[0].template.r:.2f}")


@asynchronous
async def test_the_sites_model_scores_the_exams_that_fit_it(data_dir, stored, tmp_path, wavefive):
    traces = stored.traces[:2]
    noise_uv = np.random.default_rng(1).normal(0, 0.1, (16, 2, len(traces[0].curve.uv)))
    manifest = write_cohort(
        tmp_path,
        noise_uv + [trace.curve.uv for trace in traces],
        ["well", "ill"] * 8,
        time_ms=np.array(traces[0].curve.time_ms),
        names=[trace.name for trace in traces],
    )
    options = ("--method", "lda", "--control", "well", "--permutations", 20)
    assert wavefive("cohort", "classify", manifest, *options, "-o", data_dir / "m.json").code == 0
    own_protocol(data_dir, "sweeps = 150")
    async with desk_at(data_dir, loud(), site="model = 'm.json'") as desk:
        await desk.press("enter", "up", "left", "enter", see="model will give no score")
        await desk.press("escape", "up", "right", "enter", see="contact is good")
        await desk.press("enter", see="Details has the model's scores")
        [match] = desk.last_result.matches
        await desk.press("d", see=("Research model ill:", match.notice))
