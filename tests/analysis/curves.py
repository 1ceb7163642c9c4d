"""Made-up averages with waves where a test wants them."""

import numpy as np

from edge_app.analysis.trace import Trace

TIME_MS = np.arange(241) / 16
USUAL_MS = (1.5, 3.57, 5.53)
SIZES_UV = (0.4, 0.4, 0.8)


def abr_uv(latencies_ms=USUAL_MS, sizes_uv=SIZES_UV, time_ms=TIME_MS):
    def bump(at_ms, sd_ms):
        return np.exp(-0.5 * ((time_ms - at_ms) / sd_ms) ** 2)

    shapes = zip(latencies_ms, sizes_uv, (0.17, 0.2, 0.28), strict=True)
    return sum(
        uv * (0.6 * bump(ms, sd) - 0.4 * bump(ms + 4 * sd, 1.3 * sd)) for ms, uv, sd in shapes
    )


def loud_click(latencies_ms=USUAL_MS, sizes_uv=SIZES_UV, **changes):
    """An adult's right ear at 80 dB nHL, in a quiet recording."""
    usual = {
        "name": "right ipsi",
        "time_ms": TIME_MS,
        "uv": abr_uv(latencies_ms, sizes_uv),
        "ear": "right",
        "side": "right",
        "stimulus": "click",
        "level_db": 80,
        "level_scale": "nHL",
        "residual_noise_nv": 20,
        "response": "present",
    }
    return Trace(**usual | changes)


def normals_uv(count, seed=0, late_ms=0.0):
    """People who differ in their latencies, their sizes and a little noise."""
    rng = np.random.default_rng(seed)
    return np.array(
        [
            abr_uv(
                USUAL_MS + np.cumsum(rng.normal(0, 0.12, 3)) + late_ms,
                rng.lognormal(0, 0.15, 3) * SIZES_UV,
            )
            + np.convolve(rng.normal(0, 0.005, len(TIME_MS)), np.hanning(9), "same")
            for _ in range(count)
        ]
    )


def write_table(path, curves_uv, time_ms=TIME_MS, names=None):
    names = names or [f"s{k}" for k in range(len(curves_uv))]
    table = np.column_stack([time_ms, *curves_uv])
    np.savetxt(path, table, "%.6f", ",", header=",".join(["time_ms", *names]), comments="")
    return path
