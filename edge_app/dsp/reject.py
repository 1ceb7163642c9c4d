"""Artefact rejection. A sweep is kept on all its electrodes or on none."""

from dataclasses import replace

import numpy as np

from edge_app.dsp.cutter import Sweeps

# Far below any amplifier's own noise.
_FLAT_UV = 1e-4


def mark_artefacts(sweeps: Sweeps, limit_uv: float) -> Sweeps:
    """Give a reason to each sweep that is flat, not a number, or beyond ± the limit."""
    highest_uv, lowest_uv = sweeps.uv.max(axis=2), sweeps.uv.min(axis=2)
    with np.errstate(invalid="ignore"):
        failures = {
            "not_a_number": ~(np.isfinite(highest_uv) & np.isfinite(lowest_uv)),
            "flat": highest_uv - lowest_uv < _FLAT_UV,
            "too_large": np.maximum(highest_uv, -lowest_uv) > limit_uv,
        }
    reasons = sweeps.reasons.copy()
    for reason, failed in failures.items():
        if failed.any():
            reasons[failed.any(axis=1) & (reasons == "")] = reason
    return replace(sweeps, reasons=reasons)
