import numpy as np
import pytest

from benchmarks import ward
from edge_app.dsp.cutter import Sweeps, epoch_time_ms
from edge_app.verdict.blank import judge_blank


@pytest.mark.parametrize(
    ("wave_uv", "noise_uv", "fault"), [(0, 0.4, None), (0.4, 0.4, "response"), (0.4, 3, "noise")]
)
def test_what_adds_up_with_nobody_there_is_the_units_fault(wave_uv, noise_uv, fault):
    search = ward.screening().search
    time_ms = epoch_time_ms(search.span_ms, 8000)
    uv = np.random.default_rng(0).normal(0, noise_uv, (300, 1, len(time_ms)))
    uv += wave_uv * (np.exp(-((time_ms - 8) ** 2)) - np.exp(-((time_ms - 10) ** 2) / 2))
    sweeps = Sweeps(uv, np.resize([1, -1], 300), np.full(300, "", object))
    assert judge_blank([sweeps], time_ms, search, converter_uv=1.0).fault == fault
