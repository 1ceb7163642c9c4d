import pytest

from edge_app.exam.duration import planned_seconds
from edge_app.exam.protocol import load_protocol
from edge_app.exam.request import Request


@pytest.mark.parametrize(
    ("name", "choices", "seconds"),
    [
        ("screen", {}, 360),
        ("audiogram", {}, load_protocol("audiogram").max_seconds),
        ("microphonic", {"sweeps": 871}, 40),
        ("microphonic", {"sweeps": 871, "ear": "left"}, 20),
    ],
)
def test_the_planned_time_counts_each_ear_and_step_once(name, choices, seconds):
    assert planned_seconds(Request(load_protocol(name), **choices)) == pytest.approx(seconds)
