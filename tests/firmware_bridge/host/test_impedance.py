"""Through the real driver, on each emulated board."""

import pytest

from benchmarks.bridge_truth import in_this_process
from edge_app.exam.electrodes import check_electrodes
from firmware_bridge.config import BridgeConfig, Wiring
from firmware_bridge.host.impedance import OPEN_KOHM, electrodes_kohm, measure_kohm
from firmware_bridge.sim.scene import Scene
from firmware_bridge.simulation import Simulation

INF = float("inf")


@pytest.fixture
def contact(monkeypatch):
    kohm = {"vertex": 2.0, "left": 2.0, "right": 2.0, "ground": 2.0}
    monkeypatch.setattr(Scene, "electrodes_kohm", lambda _: kohm)
    return kohm


@pytest.mark.parametrize(("board", "seed"), [("ideal", 1), ("pi4", 2), ("pi5", 3), ("hackeeg", 4)])
def test_1_5_9_and_50_kohm_on_each_electrode_read_within_a_tenth(contact, board, seed):
    config = BridgeConfig(simulation=Simulation("newborn", seed, board=board))
    values = [1.0, 5.0, 9.0, 50.0]
    with in_this_process(config) as bridge:
        for turn in range(4):
            true = dict(zip(("vertex", "left", "right"), (values * 2)[turn:], strict=False))
            contact.update(true)
            assert measure_kohm(bridge) == pytest.approx(true, rel=0.1)


@pytest.mark.parametrize("board", ["ideal", "hackeeg"])
@pytest.mark.parametrize("site", ["ground", "vertex", "left"])
def test_a_loose_electrode_is_named_and_cannot_be_accepted(contact, board, site):
    contact[site] = 1e6
    with in_this_process(BridgeConfig(simulation=Simulation(board=board))) as bridge:
        check = check_electrodes(bridge, 10)
    assert check.obstacle(accepting=True).startswith(f"The {site} electrode has no contact;")


def test_the_ground_check_can_be_turned_off(contact):
    contact["ground"] = 1e6
    config = BridgeConfig(wiring=Wiring(check_ground=False), simulation=Simulation())
    with in_this_process(config) as bridge:
        assert "ground" not in measure_kohm(bridge)


@pytest.mark.parametrize(
    ("vertex", "mastoids", "series_kohm", "true"),
    [
        ([14, 9], [7, 8], 5, [9, 2, 3]),
        ([14, 9], [7, 8], 0, [9, 2, 3]),
        ([11.2, 7.2], [5.6, 6.4], 5, [9, 2, 3]),
        ([14, 14], [7, 8], 5, [9, 2, 3]),
        ([16, 11], [9, 10], 7, [9, 2, 3]),
        ([14, INF], [7, INF], 5, [9, 2, OPEN_KOHM]),
        ([INF, 9], [INF, 8], 5, [9, OPEN_KOHM, 3]),
        ([INF, INF], [INF, INF], 5, [OPEN_KOHM] * 3),
    ],
    ids=["inputs", "not set", "weak current", "leads", "both", "right off", "left off", "all off"],
)
def test_resistors_are_taken_off_wherever_they_lie(vertex, mastoids, series_kohm, true):
    assert electrodes_kohm(vertex, mastoids, series_kohm) == true
