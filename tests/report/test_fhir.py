import json
from datetime import date

import pytest
from fhirclient.models.bundle import Bundle

from edge_app.store.amend import move_exam, void_exam
from edge_app.store.patient import Patient
from edge_app.store.store import Store
from tests.store.aged_exams import add_exam, add_screening

ZOE = Patient("B1", "Zoë Quill", date(2020, 2, 20), risks=("cmv",))


@pytest.fixture
def store(data_dir):
    with Store(data_dir) as store:
        yield store


@pytest.fixture
def export(wavefive, tmp_path):
    """The resources, once fhirclient has taken the bundle and every reference is found in it."""

    def run(exam_id):
        path = tmp_path / "exam.FHIR.json"
        assert wavefive("export", exam_id, "-o", path, "--force").code == 0
        text, references = path.read_text(), set()

        def look(node):
            # fhirclient lets these through, but FHIR does not.
            assert node and not any(value in (None, "", []) for value in node.values())
            references.update([node["reference"]] if "reference" in node else [])
            return node

        data = json.loads(text, object_hook=look)
        assert Bundle(data, strict=True).as_json() == data
        urls = [entry["fullUrl"] for entry in data["entry"]]
        assert len(urls) == len(set(urls)) and references == set(urls[1:])
        assert "Quill" not in text and "2020-02-20" not in text
        return [entry["resource"] for entry in data["entry"]]

    return run


def answers(resources):
    return {
        r["code"]["coding"][0]["code"]: [c["code"] for c in value.get("coding", [])]
        or value.get("value", value.get("text"))
        for r in resources
        if (value := r.get("valueCodeableConcept") or r.get("valueQuantity"))
    }


def test_a_screening_has_each_ears_own_code_and_answer(store, export, data_dir):
    (data_dir / "settings.toml").write_text("[site]\npatient_id_system = 'urn:oid:1.2.3'")
    resources = export(add_screening(store, ZOE, "refer", "pass", operator="Kim", age_weeks=41))
    assert answers(resources) == {
        "54106-0": ["LA10387-1"],
        "54108-6": ["LA10393-9", "183924009"],
        "54109-4": ["LA10392-1", "164059009"],
        "73740-3": 30,
        "73743-7": 30,
        "58232-0": "congenital CMV",
    }
    kinds = {resource["resourceType"]: resource for resource in resources}
    report = kinds["DiagnosticReport"]
    assert (report["status"], report["code"]["coding"][0]["code"]) == ("final", "54111-0")
    assert "Rescreen both ears" in report["conclusion"]
    assert kinds["Patient"]["identifier"] == [{"value": "B1", "system": "urn:oid:1.2.3"}]
    assert kinds["Practitioner"]["name"] == [{"text": "Kim"}]
    assert not any("meta" in resource for resource in resources)


def test_an_ear_without_a_verdict_is_neither_pass_nor_refer(store, export):
    resources = export(add_screening(store, None, "incomplete", None, status="interrupted"))
    found = answers(resources)
    assert found["54108-6"] == ["LA12408-3", "103709008"]
    assert found["54109-4"] == ["LA7304-4", "262008008"]
    assert resources[0]["status"] == "partial" and "subject" not in resources[0]
    found = answers(export(add_screening(store, "B2", None, None, not_screened="parental refusal")))
    assert found["73739-5"] == found["73742-9"] == ["LA6644-4", "183948000"]


def test_a_simulated_moved_or_voided_exam_is_marked_throughout(store, export):
    exam_id = add_screening(store, ZOE, simulated=True)
    first = export(exam_id)
    assert {resource["meta"]["security"][0]["code"] for resource in first} == {"HTEST"}
    move_exam(store, exam_id, "B2", "Wrong cot")
    moved = export(exam_id)
    assert {resource.get("status") for resource in moved} == {"corrected", None}
    renewed = [new for old, new in zip(first, moved, strict=True) if old["id"] != new["id"]]
    assert [resource["identifier"] for resource in renewed] == [[{"value": "B2"}]]
    void_exam(store, exam_id, "A doll")
    voided = export(exam_id)
    assert {resource.get("status") for resource in voided} == {"entered-in-error", None}
    assert "A doll" in voided[0]["conclusion"] and "Both ears passed" not in voided[0]["conclusion"]


def test_only_a_screening_is_written(store, wavefive, tmp_path):
    add_exam(store, "x")
    ran = wavefive("export", "x", "-o", tmp_path / "x.fhir.json")
    assert ran.code == 2 and "Only a screening" in ran.err and not list(tmp_path.glob("*.json"))
