"""The worked example of docs/cohorts.md, run as it is printed."""

import json
import re
import runpy
import subprocess
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[2] / "docs" / "cohorts.md").read_text(encoding="utf-8")
# Bash only notes each command and its output file, since a process each would take a minute.
NOTING = 'wavefive() { echo "$(readlink /proc/$$/fd/1)|$*" >> commands; }\n'


def block(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("quick.toml").write_text(block("toml"))


def test_the_commands_lead_to_a_model_that_knows_its_protocol(wavefive):
    subprocess.run(["bash", "-ec", NOTING + block("sh")], check=True, capture_output=True)
    for line in Path("commands").read_text().splitlines():
        output, arguments = line.split("|")
        ran = wavefive(*arguments.split())
        assert ran.code == 0, ran.err
        if output.endswith(".json"):
            Path(output).write_text(ran.out)
    shown = " ".join(ran.out.split())
    assert re.search(r"delayed: score \d+ ?%, match", shown)
    assert "It did better than chance" in shown and "made from simulated subjects" in shown

    exam = wavefive("exams", "--json").json
    assert len(exam) == 13
    record = "record", "--sim", "adult", "--model", "model.json", "--protocol"
    for other, complaint in (
        (["kallstrand"], "'quick'"),
        (["quick.toml", "--level-db", 60], "level"),
    ):
        refused = wavefive(*record, *other)
        assert refused.code == 2 and complaint in refused.err
    assert wavefive("exams", "--json").json == exam

    assert not wavefive("analyze", "a1.json", "--model", "model.json", "--json").json["matches"][0][
        "match"
    ]
    stranger = json.loads(Path("a1.json").read_text())
    stranger["exam"]["protocol"] = "bywater"
    Path("a1.json").write_text(json.dumps(stranger))
    assert "not 'bywater'" in wavefive("analyze", "a1.json", "--model", "model.json").err
    mixed = wavefive("cohort", "compare", "study.csv")
    assert mixed.code == 2 and "row 2 (subject a1): the exam's protocol is 'bywater'" in mixed.err


def test_the_python_leads_to_a_validated_model():
    Path("study.py").write_text(block("python"))
    found = runpy.run_path("study.py")
    assert found["match"].match and found["match"].better_than_chance
    assert found["match"].cross_validated["balanced_accuracy"] > 0.85
