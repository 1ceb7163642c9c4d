"""Merges repeats of one ear, side, stimulus and level."""

import itertools
from collections import Counter
from dataclasses import replace

import numpy as np

from edge_app.analysis.noise import noise_rows_uv, residual_noise_nv
from edge_app.analysis.polarities import pooled_polarities
from edge_app.analysis.repeats import repeats_in
from edge_app.analysis.trace import Trace
from edge_app.dsp.pipelines import SKIPPED_SWEEPS
from wavefive_errors import InputError


def pool(traces: list[Trace]) -> list[Trace]:
    """One trace for each condition, where its first repeat stood. Overruled ones stay apart."""
    groups = repeats_in(traces)
    labels = Counter(_label(repeats[0]) for repeats in groups)
    return [
        _merge(part, in_full=labels[_label(repeats[0])] > 1)
        for repeats in groups
        for part in _parts(repeats)
    ]


def _parts(repeats: list[Trace]) -> list[list[Trace]]:
    unruled = [trace for trace in repeats if not trace.automatic_response]
    return [unruled] * bool(unruled) + [[trace] for trace in repeats if trace.automatic_response]


def _label(trace: Trace, *, in_full: bool = False) -> str:
    parts = [trace.step, trace.ear]
    if in_full:
        rate = f"{trace.rate_hz:.3g}/s" if trace.rate_hz else None
        parts += ["contra" * trace.contralateral, trace.stimulus, rate]
    level = "" if trace.level_db is None else f"{trace.level_db:g} dB"
    return " ".join(filter(None, [*parts, level])) or trace.name


def _merge(repeats: list[Trace], *, in_full: bool) -> Trace:
    repeats = _distinct([trace for trace in repeats if np.ptp(trace.uv) > 0] or repeats[:1])
    if len(repeats) == 1:
        return repeats[0]
    time_ms = _common_grid_ms(repeats)

    def regrid(trace: Trace, rows_uv: np.ndarray) -> np.ndarray:
        return np.array([np.interp(time_ms, trace.time_ms, row) for row in np.atleast_2d(rows_uv)])

    weights = _weights(repeats)
    curves_uv = np.vstack([regrid(trace, trace.uv) for trace in repeats])
    halves = [regrid(t, t.halves_uv) for t in repeats if t.halves_uv is not None]
    noise_uv = [_contrasts_uv(curves_uv, weights)]
    if len(halves) == len(repeats):
        halves_uv = np.tensordot(weights, halves, 1)
        noise_uv.append(np.sqrt(weights)[:, None] * np.diff(halves, axis=1)[:, 0] / 2)
    else:
        halves_uv = np.array(
            [np.average(curves_uv[k::2], axis=0, weights=weights[k::2]) for k in (0, 1)]
        )
    first = repeats[0]
    return replace(
        first,
        name=f"{_label(first, in_full=in_full)}, {len(repeats)} pooled",
        time_ms=time_ms,
        uv=weights @ curves_uv,
        halves_uv=halves_uv,
        noise_uv=np.vstack([rows[rows.any(axis=1)] for rows in noise_uv]),
        sweeps=_total([trace.sweeps for trace in repeats]),
        rejected=_total([trace.rejected for trace in repeats]),
        rejected_by_reason=sum((Counter(t.rejected_by_reason) for t in repeats), Counter()),
        residual_noise_nv=None,
        response="inconclusive" if any(map(_is_unsound, repeats)) else None,
        onset_error_ms=max(trace.onset_error_ms or 0 for trace in repeats) or None,
        excludes_nv=None,
        verdict=None,
        marks_ms=None,
        overrules=tuple(entry for t in repeats for entry in t.overrules if entry.of == "threshold"),
        method_uv=_method_uv(repeats),
        polarities=pooled_polarities([trace.polarities for trace in repeats], weights),
        notes=tuple(dict.fromkeys(note for trace in repeats for note in trace.notes)),
    )


def _is_unsound(trace: Trace) -> bool:
    """Its verdict was left open for a noted fault of the recording, which more sweeps share."""
    verdict = trace.verdict
    return bool(verdict and verdict.outcome == "incomplete" and verdict.reason in trace.notes)


def _distinct(repeats: list[Trace]) -> list[Trace]:
    """A copy is no repeat: it would agree perfectly, and make any noise look like a response."""
    # Sorted by size, a copy lies next to its original, also if it was saved with fewer decimals.
    by_size = sorted(repeats, key=lambda trace: float(np.std(trace.uv)))
    copies = {id(b) for a, b in itertools.pairwise(by_size) if _alike(a.uv, b.uv)}
    kept = [trace for trace in repeats if id(trace) not in copies]
    if len(kept) < len(repeats):
        note = f"Left out of the pool as copies: {len(repeats) - len(kept)} of {len(repeats)}."
        kept[0] = replace(kept[0], notes=(*kept[0].notes, note))
    return kept


def _alike(a_uv: np.ndarray, b_uv: np.ndarray) -> bool:
    rounding_uv = min(0.001, 0.01 * float(np.ptp(a_uv)))
    return a_uv.shape == b_uv.shape and bool(np.abs(a_uv - b_uv).max() <= rounding_uv)


def _contrasts_uv(curves_uv: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Repeats differ in their noise only, so contrasts between them are samples of it.

    A Householder reflection turns the first row into the weighted mean, and the rest into those.
    """
    mirror = np.sqrt(weights) + (np.arange(len(weights)) == 0)
    scaled_uv = np.sqrt(weights)[:, None] * curves_uv
    return (scaled_uv - 2 * np.outer(mirror, mirror @ scaled_uv) / (mirror @ mirror))[1:]


def _common_grid_ms(repeats: list[Trace]) -> np.ndarray:
    """The coarsest grid, where every repeat has data."""
    time_ms = min(repeats, key=lambda trace: trace.sample_rate_hz).time_ms
    first_ms = max(trace.time_ms[0] for trace in repeats) - 1e-6
    last_ms = min(trace.time_ms[-1] for trace in repeats) + 1e-6
    time_ms = time_ms[(time_ms >= first_ms) & (time_ms <= last_ms)]
    if len(time_ms) < 2:
        raise InputError(
            f"The repeats of {repeats[0].name} cover different times, so they cannot be pooled. "
            "Leave out --pool."
        )
    return time_ms


def _weights(repeats: list[Trace]) -> np.ndarray:
    """The inverse of each repeat's noise power, or failing that its sweeps."""
    sweeps = np.array([trace.sweeps or 0 for trace in repeats], float)
    if not sweeps.all():
        sweeps[:] = 1
    noises_nv = [residual_noise_nv(trace) for trace in repeats]
    if not all(noises_nv):
        return sweeps / sweeps.sum()
    powers = np.array(noises_nv, float) ** 2
    if any(noise_rows_uv(trace) is not None for trace in repeats):
        # One pair of buffers is a rough measure, so it is drawn toward the usual noise per sweep.
        powers = 0.7 * powers + 0.3 * np.median(powers * sweeps) / sweeps
    return 1 / powers / np.sum(1 / powers)


def _method_uv(repeats: list[Trace]) -> dict[str, np.ndarray]:
    """The spectral pipelines' averages, where every repeat has them."""
    weights = [max((trace.sweeps or 0) - SKIPPED_SWEEPS, 1) for trace in repeats]
    return {
        key: np.average([trace.method_uv[key] for trace in repeats], axis=0, weights=weights)
        for key, uv in repeats[0].method_uv.items()
        if all(len(trace.method_uv.get(key, ())) == len(uv) for trace in repeats)
    }


def _total(counts: list[int | None]) -> int | None:
    return None if None in counts else sum(filter(None, counts))
