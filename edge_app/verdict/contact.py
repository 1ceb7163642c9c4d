"""Electrodes that gel has bridged. They are as quiet as a deaf ear, with ideal contact."""

from collections.abc import Mapping
from typing import Any

from stimuli.levels import Side

# Well-prepared skin has a few times this.
_BRIDGED_KOHM = 0.3
# The stillest sleeper has about twice this. See `dsp.eeg_meter`.
_LEAST_EEG_UV = 0.35
_REMEDY = "Wipe the skin between them dry, put them on again with less gel, and repeat this ear."


def bridge_fault(kohm: Mapping[Any, float], side: Side) -> str | None:
    if max(kohm["vertex"], kohm[side]) >= _BRIDGED_KOHM:
        return None
    return f"The vertex and {side} electrodes read almost 0 kΩ, so they are bridged. {_REMEDY}"


def no_eeg_fault(slow_uv: float | None) -> str | None:
    if slow_uv is None or slow_uv >= _LEAST_EEG_UV:
        return None
    return f"There is almost no EEG, as when gel has bridged the electrodes. {_REMEDY}"
