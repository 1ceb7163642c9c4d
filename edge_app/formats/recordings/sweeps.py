"""Single sweeps from a file, through the unit's own averager and detector."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from edge_app.analysis.options import Options
from edge_app.analysis.trace import Trace
from edge_app.formats.contents import LARGEST_UV
from edge_app.formats.hints import Hints
from edge_app.verdict.terms import Verdict


def averaged(
    blocks_uv: Iterable[np.ndarray],
    blank: Trace,
    polarities: np.ndarray,
    options: Options,
    hints: Hints,
) -> Trace:
    """`blocks_uv` are sweeps × samples, in recorded order. `blank` gives the labels and times."""
    # These load SciPy, which a file past the limits must not wait for.
    from edge_app.analysis.trace_builder import Averaging, TraceBuilder
    from edge_app.dsp.cutter import Sweeps
    from edge_app.verdict.judge import Question
    from edge_app.verdict.search import search_for
    from edge_app.verdict.timing import Timing, alternates

    wanted = search_for(options.population, blank.stimulus, options.window_ms)
    search, notes = (
        Timing.paced(1000 / blank.rate_hz).guard(wanted, continuous=False)
        if blank.rate_hz
        else (wanted, [])
    )
    question = Question(search, alternates(polarities), why_untested=tuple(notes))
    averaging = Averaging(reject_uv=hints.reject_uv or LARGEST_UV)
    builder = TraceBuilder([blank], averaging, question, options)
    for block_uv in blocks_uv:
        uv = block_uv[:, None].astype(float) * (-1 if hints.invert else 1)
        signs = polarities[builder.presented :][: len(uv)]
        builder.add(Sweeps(uv, signs, np.full(len(uv), "", object)))
    builder.finish()
    return builder.traces()[0]


def explained(trace: Trace, why: str) -> Trace:
    """With a note of the file's own fault, which is also the reason for an open verdict."""
    verdict = trace.verdict
    if verdict and verdict.outcome == "incomplete":
        verdict = replace(verdict, reason=why)
    return replace(trace, verdict=verdict, notes=(*trace.notes, why))


def withdrawn(trace: Trace, why: str) -> Trace:
    """For a finding that the file cannot support."""
    presented = (trace.sweeps or 0) + (trace.rejected or 0)
    verdict = trace.verdict and Verdict("incomplete", why, presented)
    response = trace.response if trace.response == "untested" else "inconclusive"
    return explained(replace(trace, response=response, verdict=verdict, excludes_nv=None), why)
