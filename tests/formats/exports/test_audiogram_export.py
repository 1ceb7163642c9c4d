import numpy as np
import pytest

from edge_app.analysis.analyzer import analyze
from edge_app.analysis.corrections import Corrections
from edge_app.analysis.operator_marks import with_mark
from edge_app.analysis.options import Options
from edge_app.analysis.overruling import with_response
from edge_app.formats.exports.writer import TYPES, export
from edge_app.formats.hints import Hints
from edge_app.formats.read import read_file
from tests.analysis.audiograms import audiogram, overruled, position

CARRIED = {"response", "automatic_response", "overrules", "correction"}
CARRIED |= {"masking_db", "crossing_db", "bracket_db", "clamped"}


@pytest.fixture(scope="module")
def ruled():
    site = Corrections(source="Our clinic", chirp={500: -12, 1000: -8, 2000: -3, 4000: 0})
    result = with_mark(overruled(audiogram(options=Options(corrections=site))), 0, "V", 9.0)
    return with_response(result, 0, "inconclusive", reason="007")


def read_back(result, path):
    sweeps = [(np.zeros((2, 161)), np.array([1, -1]))]
    export(result, path, sweeps=lambda _: sweeps)
    return analyze(read_file(path, Options(), Hints()).traces)


@pytest.mark.parametrize("suffix", TYPES)
def test_rulings_masking_and_a_sites_corrections_come_back(ruled, suffix, tmp_path):
    again = read_back(ruled, tmp_path / f"exam{suffix}")
    assert again.thresholds == ruled.thresholds
    for read, stored in zip(again.traces, ruled.traces, strict=True):
        assert read.model_dump(include=CARRIED) == stored.model_dump(include=CARRIED)


def test_the_sweeps_of_an_overruled_trace_get_no_pass(ruled, tmp_path):
    again = read_back(ruled, tmp_path / "exam.npz")
    trace = again.traces[position(again, "2 kHz right 35 dB")]
    assert (trace.response, trace.screen.outcome) == ("present", "refer")
