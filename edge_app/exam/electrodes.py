"""Judges the electrodes' contact."""

from edge_app.exam.events import Impedances
from firmware_bridge.host.client import Bridge
from firmware_bridge.host.impedance import OPEN_KOHM, measure_kohm


def check_electrodes(bridge: Bridge, limit_kohm: float) -> Impedances:
    kohm = measure_kohm(bridge)
    faults = [
        f"the {site} electrode "
        + ("has no contact" if value >= OPEN_KOHM else f"reads {value:.0f} kΩ")
        for site, value in kohm.items()
        if value > limit_kohm
    ]
    if not faults:
        return Impedances(kohm, limit_kohm, None)
    text = " and ".join(faults)
    problem = (
        f"T{text[1:]}; the impedance limit is {limit_kohm:g} kΩ. "
        "Clean the skin, reseat the electrode and check its lead."
    )
    return Impedances(kohm, limit_kohm, problem, acceptable=max(kohm.values()) < OPEN_KOHM)
