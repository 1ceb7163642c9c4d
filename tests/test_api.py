import re
from pathlib import Path

import numpy as np
import pytest

import edge_app

MANUAL = Path(__file__).parents[1] / "docs" / "api.md"
TIME_MS = np.arange(0, 16, 0.05)


@pytest.mark.filterwarnings("ignore:.*SIMULATED")
def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL):
        exec(example, names)
    assert names["ipsi"].response == "present"
    assert edge_app.analyze(names["traces"]).traces[0].waves == names["ipsi"].waves
    assert names["found"].waves["V"].latency_ms == pytest.approx(5.6, abs=0.03)


def test_every_public_name_exists_and_is_in_the_manual():
    for name in set(edge_app.__all__) - {"__version__"}:
        assert callable(getattr(edge_app, name))
        assert f"`{name}" in MANUAL.read_text()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: edge_app.mms([0, 1, 2], [1, 2]), "same length"),
        (lambda: edge_app.mms([0, 1, 5], [1, 2, 3]), "even steps"),
        (lambda: edge_app.mms([-3, -2, -1], [1, 2, 3]), "before 0 ms"),
        (lambda: edge_app.mms([0, 1, 2], [1, np.nan, 3]), "number"),
        (lambda: edge_app.spectral_features(TIME_MS[:100], np.sin(TIME_MS[:100])), "too short"),
        (lambda: edge_app.analyze([], population="mouse"), "'other'"),
        (lambda: edge_app.run_exam("screen", sim="baby"), "'newborn'"),
        (lambda: edge_app.run_exam("nope", sim="adult"), "diagnostic"),
        (lambda: edge_app.export(edge_app.analyze([]), "x.pdf"), "Only an exam"),
    ],
)
def test_bad_arguments_get_a_cause(call, cause):
    with pytest.raises(edge_app.InputError, match=cause):
        call()


def test_without_a_virtual_patient_it_needs_the_board():
    with pytest.raises(edge_app.DeviceError, match="No board"):
        edge_app.run_exam("diagnostic")
