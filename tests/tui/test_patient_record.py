import json
import shutil
from datetime import date, timedelta
from pathlib import Path

import pytest
from fhirclient.models.bundle import Bundle

from edge_app.store.patient import Patient
from edge_app.store.store import Store
from edge_app.tui.widgets.big import big
from tests.store.aged_exams import add_screening, ids
from tests.store.clocks import calendar_for
from tests.tui.desk import asynchronous, desk_at, loud

BORN = date.today() - timedelta(days=7)
ZOE = Patient("B1", "Zoë [b]", BORN, gestation_weeks=36)


def earlier(folder, patient, *lefts):
    with Store(folder) as store:
        return [add_screening(store, patient, left, simulated=True) for left in lefts]


async def fill(desk, *fields):
    """From the id down. An empty one is passed over."""
    for words in fields:
        await desk.type(words)
        await desk.press("tab")
    await desk.press("enter")


@asynchronous
async def test_a_returning_baby_is_known_and_its_details_stay_its_own(data_dir):
    earlier(data_dir, ZOE, "refer")
    async with desk_at(data_dir, loud()) as desk:
        await desk.type("b1")
        await desk.see("is known", "Zoë [b]")
        await desk.press("ctrl+u")
        await desk.scan(" b1 \r")
        await desk.see("Zoë [b]", "gestation 36 weeks", "left REFER, right PASS", "Due REFER in")
        await desk.press("enter", "enter", see=("Both ears passed", "Next: No further test"))
        exam = desk.last_result.exam
        assert (exam.patient, exam.age_weeks, exam.against_pathway) == ("B1", 37, [])
        assert exam.settings["simulation"]["age_weeks"] == 37

        await desk.press("t", see="Due Both ears passed")
        await desk.press("escape", see="is known")
        await desk.scan("B2\r")
        await desk.see("age unknown", "Not screened yet")
        assert "Zoë" not in desk.text


@asynchronous
async def test_a_third_screening_takes_a_reason_and_its_pass_clears_nobody(data_dir):
    earlier(data_dir, ZOE, "refer", "refer")
    async with desk_at(data_dir, loud()) as desk:
        await desk.scan("B1\r")
        await desk.see("Due REFER in the left ear at screening 2 of 2. Refer to an audiologist.")
        await desk.press("enter", "enter", see="Type the reason")
        await desk.type("The parents asked\r")
        await desk.see("contact is good")
        await desk.press("enter", see=("LEFT EAR PASS", "Next: Refer to an audiologist."))
        exam = desk.last_result.exam
        assert exam.override_reason == "The parents asked" and exam.against_pathway


@pytest.mark.parametrize(
    ("downs", "filed"),
    [
        (1, Patient("b1 #2", "Yusuf")),
        (2, ZOE),
        (3, Patient("B1", "Yusuf", BORN, gestation_weeks=36)),
    ],
)
@asynchronous
async def test_a_name_that_disagrees_is_asked_about(data_dir, downs, filed):
    earlier(data_dir, ZOE, "incomplete")
    async with desk_at(data_dir, loud()) as desk:
        await fill(desk, "b1", "Yusuf")
        await desk.press("enter", see=("Which baby is this?", "B1, Zoë [b]", "differ in name"))
        await desk.press(*["down"] * downs, "enter", see="Choose the test")
        await desk.press("x", "up", "enter", see=("parental refusal", "Next patient"))
        assert desk.store.patients.find("B1")[-1] == filed
        await desk.press("enter", see="Scan or type")
        await desk.scan("B1\r")
        await desk.see("Several babies have this id" if downs == 1 else "Choose the test")


@asynchronous
async def test_a_numbered_id_is_asked_about_and_a_preterm_baby_needs_its_birth_date(data_dir):
    earlier(data_dir, Patient("B1 #2", "Yusuf"), "refer")
    async with desk_at(data_dir, loud()) as desk:
        await fill(desk, "B1", "", "", "", "30")
        await desk.see("Which baby is this?", "keep it apart, as B1", "B1 #2, Yusuf")
        await desk.press("down", "enter", see="Due Born before 34 weeks")
        assert "Yusuf" not in desk.text and "REFER in" not in desk.text
        await desk.press("enter", see="Screen against the pathway")


@asynchronous
async def test_a_baby_who_must_not_be_screened_is_referred_without_a_sound(data_dir):
    async with desk_at(data_dir, loud()) as desk:
        await fill(desk, "B1", "", BORN.isoformat(), "", "35+4", "1, 13")
        await desk.see("not in the list", "1 meningitis", "12 a syndrome")
        await desk.type("1 4\r")
        await desk.see("Risks congenital CMV, meningitis", "Due No screening with meningitis")
        await desk.press("x", "down", "enter", see="Next: Refer to an audiologist")
        result = desk.last_result
        assert (result.exam.not_screened, result.traces) == ("medical exclusion", [])
        assert (result.exam.risks, result.exam.age_weeks) == (["cmv", "meningitis"], 36.57)
        assert "Repeat" not in desk.text and result.exam.upload == "waiting"


@asynchronous
async def test_a_sites_own_pathway_holds_at_the_screens(data_dir):
    earlier(data_dir, ZOE, "refer", "refer")
    (data_dir / "pathway.toml").write_text("most_screenings = 3")
    async with desk_at(data_dir, loud()) as desk:
        await desk.scan("B1\r")
        await desk.see("screening 2 of 3. Rescreen both ears.")


@asynchronous
async def test_the_last_test_is_offered_again_but_never_to_a_newborn(data_dir):
    earlier(data_dir, ZOE, "incomplete")
    earlier(data_dir, Patient("A1", birth_date=date(1990, 1, 1)), "incomplete")
    async with desk_at(data_dir, loud()) as desk:
        await desk.begin("2")
        await desk.press("escape", see="> 1 screen")
        for scanned, offered in (("A1", "> 2 diagnostic"), ("unknown", "> 1 screen")):
            await desk.press("escape", see="Scan or type")
            await desk.scan(scanned + "\r")
            await desk.see(offered)


@asynchronous
async def test_an_exam_is_moved_and_voided_from_the_history(data_dir):
    earlier(data_dir, Patient("B2", "Yusuf"), "incomplete")
    [exam_id] = earlier(data_dir, ZOE, "refer")
    async with desk_at(data_dir, loud()) as desk:
        await desk.press("f2", see="B1 Zoë")
        await desk.press("enter", "m", "down", "enter", see="Move this exam")
        await desk.scan("b2\r")
        await desk.see("Now type why")
        await desk.type("Wrong cot\r")
        await desk.see("Move it to B2, Yusuf")
        await desk.press("down", "enter", see=("Moved from B1 to B2", "by Kim: Wrong cot"))
        assert desk.store.patient(exam_id).name == "Yusuf" and not desk.store.patients.find("B1")

        await desk.press("m", "up", "enter", "enter", see="The reason is empty")
        await desk.type("A doll\r")
        await desk.see("VOIDED", "A doll", "LEFT EAR REFER")
        assert all(row in desk.text for row in big("VOID", 76, 5))
        await desk.press("escape", see="VOID VOID")
        assert [change.kind for change in desk.store.exam(exam_id).amendments] == [
            "moved",
            "voided",
        ]


@asynchronous
async def test_nothing_is_added_to_an_exam_that_a_command_has_voided(data_dir, wavefive):
    async with desk_at(data_dir, loud(faults=frozenset({"no-audio"}))) as desk:
        await desk.press("enter", "enter", "enter", see=("Repeat both", "Next: Mend the cause"))
        assert wavefive("amend", desk.last_result.exam.id, "--void", "--reason", "x").code == 0
        await desk.press("r", see="VOIDED")
        assert "Repeat" not in desk.text


@asynchronous
async def test_a_year_on_the_referred_baby_is_still_known(data_dir, monkeypatch):
    calendar = calendar_for(monkeypatch)
    [referred], [passed] = earlier(data_dir, ZOE, "refer"), earlier(data_dir, "B2", "pass")
    calendar.run_for(365)
    async with desk_at(data_dir, loud(), site="[storage]\nkeep_days = 30") as desk:
        await desk.press("enter", "enter", "enter", see="Next patient")
        assert referred in ids(desk.store) and passed not in ids(desk.store)
        await desk.press("enter", see="Scan or type")
        await desk.scan("B1\r")
        await desk.see("Zoë", "Rescreen both ears")


@asynchronous
async def test_a_screening_is_exported_as_fhir(data_dir):
    earlier(data_dir, ZOE, "refer")
    async with desk_at(data_dir, loud()) as desk:
        await desk.press("f2", see="B1 Zoë")
        await desk.press("enter", "e", "ctrl+u", see=".fhir.json")
        await desk.type("x.fhir.json\r")
        await desk.see("Saved as")
    bundle = Bundle(json.loads((data_dir / "reports" / "x.fhir.json").read_text()))
    assert "Rescreen both ears" in bundle.entry[0].resource.conclusion


@asynchronous
async def test_a_baby_of_the_first_release_is_known_at_the_screens(data_dir):
    shutil.copytree(Path(__file__).parents[1] / "stored" / "1" / "unit", data_dir)
    async with desk_at(data_dir, loud()) as desk:
        await desk.scan("b1\r")
        await desk.see("Åsa 李", "born 2026-12-19", "Earlier 2026-12-21 screen")
