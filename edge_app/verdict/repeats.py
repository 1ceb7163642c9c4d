"""The response of a level that was recorded more than once."""

from collections.abc import Sequence

from edge_app.verdict.terms import Response


def response_of_repeats(pooled: Response | None, own: Sequence[Response | None]) -> Response:
    """The pool's, since one repeat among many may be present by chance.

    Where the pool cannot tell, what most repeats say by themselves stands. They may have been
    judged on single sweeps, which tell more than the buffers of their pool.
    """
    if pooled in ("present", "absent"):
        return pooled
    if 2 * own.count("present") > len(own) and "absent" not in own:
        return "present"
    if 2 * own.count("absent") >= len(own) and "present" not in own:
        return "absent"
    return pooled or "untested"
