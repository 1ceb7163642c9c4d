"""The bridge as a process of its own."""

import itertools
import time

import numpy as np
import psutil
import pytest

from firmware_bridge.config import BridgeConfig, Wiring
from firmware_bridge.errors import DeviceError, RunBrokenError
from firmware_bridge.host.client import Bridge
from firmware_bridge.host.impedance import measure_kohm
from firmware_bridge.sim.person.patient import Patient
from firmware_bridge.simulation import Simulation
from stimuli.sounds import Sound
from stimuli.trains import Train
from wavefive_errors import InputError

CLICKS = Train("left", 70, 27)


def bridge_with(*faults, seed=1, **config):
    return Bridge(
        BridgeConfig(simulation=Simulation(seed=seed, faults=frozenset(faults)), **config)
    )


def record(bridge, train=CLICKS, blocks=5, pause_s=0.0, **run):
    with bridge.acquire(train, **run) as stream:
        time.sleep(pause_s)
        return np.concatenate([block.uv for block in itertools.islice(stream, blocks)], axis=1)


def test_a_seed_gives_the_same_samples_however_far_the_bridge_ran_ahead():
    with bridge_with("dropped-frames") as prompt, bridge_with("dropped-frames") as slow:
        for _ in range(2):
            assert np.array_equal(record(prompt), record(slow, pause_s=0.2))
        with bridge_with("dropped-frames", seed=2) as other:
            assert record(other)[0, 100] != record(prompt)[0, 100]


@pytest.mark.parametrize("series_kohm", [0.0, 2.2])
def test_impedances_are_the_electrodes_own(series_kohm):
    with bridge_with(wiring=Wiring(series_kohm=series_kohm)) as bridge:
        kohm = measure_kohm(bridge)
    true_kohm = Patient(Simulation(seed=1)).impedances_kohm
    assert [kohm["vertex"], kohm["left"], kohm["right"]] == pytest.approx(true_kohm, abs=0.7)


def test_one_poor_electrode_is_told_from_the_others():
    with bridge_with("high-impedance") as bridge:
        kohm = measure_kohm(bridge)
    assert kohm["left"] == pytest.approx(28, abs=1.5)
    assert max(kohm["right"], kohm["vertex"]) < 6


def test_a_chip_that_resets_breaks_the_run_and_the_next_one_works():
    with bridge_with("chip-reset") as bridge:
        with pytest.raises(RunBrokenError, match="reset itself"):
            record(bridge, blocks=20)
        assert record(bridge, blocks=20)[2].max() > 1000


def test_the_bridge_itself_refuses_what_it_must_not_play_and_goes_on():
    with bridge_with() as bridge:
        with pytest.raises(InputError, match="85 dB for infants"):
            record(bridge, Train("left", 86, 27))
        with pytest.raises(InputError, match="cannot time a tone 4000 Hz"):
            record(
                bridge, Train("left", 60, 27, Sound("tone", frequency_hz=4000)), sample_rate_hz=4000
            )
        assert record(bridge, Train("left", 86, 27), infant=False)[2].max() > 1000


def test_a_bridge_that_dies_is_a_device_error_and_leaves_nothing_behind():
    me = psutil.Process()
    children, files = set(me.children()), me.num_fds()
    with bridge_with() as bridge:
        [child] = set(me.children()) - children
        with pytest.raises(DeviceError, match="has stopped"), bridge.acquire(CLICKS) as blocks:
            child.kill()
            list(blocks)
    assert not child.is_running()
    assert me.num_fds() <= files
