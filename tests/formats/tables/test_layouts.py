"""In whatever layout, traces come back the same or are refused. They are never something else."""

import re
from dataclasses import replace

import numpy as np
import pytest

from edge_app.analysis.repeats import repeats_in
from tests.formats.tables.layouts import LAYOUTS, Study
from wavefive_errors import InputError

ALONG_ROWS = {"a_trace_a_row", "columns_of_labels", "rows_without_a_header", "a_column_of_levels"}


def assert_same(traces, study):
    assert len(traces) == len(study.labels)
    assert np.allclose([trace.uv for trace in traces], study.uv, atol=1e-4)
    assert np.allclose([trace.time_ms for trace in traces], study.time_ms, atol=1e-3)
    for trace, label in zip(traces, study.labels, strict=True):
        assert trace.level_db == label.level_db or (
            trace.level_db is None and not study.says_labels
        )
        if study.says_labels:
            assert trace.ear == {0: "left", 1: "right"}.get(label.ear)
            assert trace.stimulus == {0: "tone 4000 Hz", 1: "tone 8000 Hz"}.get(label.tone)
    if study.says_labels:
        conditions = {t: replace(k, run=None) for t, k in zip(traces, study.labels, strict=True)}
        pools = [{conditions[trace] for trace in group} for group in repeats_in(traces)]
        assert list(map(len, pools)) == [1] * len(set(conditions.values()))


def is_read(read, study):
    """A refusal must name an option, and `--layout` must then settle it."""
    try:
        contents = read(study.text, **study.hints)
    except InputError as error:
        refusal = str(error)
    else:
        assert_same(contents.traces, study)
        return True
    assert re.search(r"--[a-z]", refusal), refusal
    if "--layout" in refusal and study.layout.__name__ != "bare_numbers":
        layout = "rows" if study.layout.__name__ in ALONG_ROWS else "columns"
        assert_same(read(study.text, layout=layout, **study.hints).traces, study)
    return False


@pytest.fixture(scope="module")
def studies():
    return [Study(seed) for seed in range(300)]


@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: layout.__name__)
def test_known_traces_come_back_the_same_or_are_refused_with_a_cause(read, studies, layout):
    outcomes = [is_read(read, study) for study in studies if study.layout is layout]
    assert np.mean(outcomes) > 0.6
