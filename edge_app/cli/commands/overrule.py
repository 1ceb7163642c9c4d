"""`wavefive overrule`."""

from typing import Any, get_args

import click

from edge_app.analysis.overruling import LEVELS_DB, check_overrulable, with_response, with_threshold
from edge_app.analysis.result import Result, Threshold
from edge_app.analysis.rulings import RuledResponse, RuledThreshold
from edge_app.cli.options.text import Text, operator_option
from edge_app.cli.output import FiniteFloat, json_option
from edge_app.cli.tables.result import print_result
from edge_app.settings import data_dir
from edge_app.store.overrule import overrule_stored
from edge_app.store.store import Store
from wavefive_errors import InputError

_RESPONSES = get_args(RuledResponse)
_KINDS = tuple(kind.replace(" ", "-") for kind in get_args(RuledThreshold))
_LEVEL = FiniteFloat(*LEVELS_DB)


@click.command()
@click.argument("exam_id")
@click.option("--trace", metavar="NAME", type=Text(), help="The trace, as `show` names it.")
@click.option(
    "--ear", type=click.Choice(["left", "right", "both"]), help="Or this ear's threshold."
)
@click.option("--frequency-hz", type=FiniteFloat(1, 1e6), help="Which of the ear's thresholds.")
@click.option("--stimulus", type=Text(), help="The same, by the name of its stimulus or step.")
@click.option(
    "--to",
    required=True,
    type=click.Choice([*_RESPONSES, *_KINDS, "automatic"]),
    help="The first three are for a trace. `automatic` takes a ruling back.",
)
@click.option("--level-db", type=_LEVEL, help="The threshold, on the scale of the traces' levels.")
@click.option("--ehl-db", type=_LEVEL, help="Or as an estimated hearing level.")
@click.option("--reason", required=True, type=Text(), help="Why. It is kept with the exam.")
@operator_option("Who decides. Required.")
@json_option
def command(
    exam_id: str,
    trace: str | None,
    to: str,
    level_db: float | None,
    ehl_db: float | None,
    reason: str,
    operator: str | None,
    as_json: bool,
    **which: Any,
) -> None:
    """Overrule a trace's response, or a threshold. The automatic one is kept beside it."""
    levels = (level_db is not None) + (ehl_db is not None)
    if problem := _misuse(trace, which, to, levels, operator):
        raise click.UsageError(problem, click.get_current_context())
    ruling: Any = None if to == "automatic" else to.replace("-", " ")

    def change(result: Result) -> Result:
        check_overrulable(result)
        if trace is not None:
            return with_response(
                result, _position(result, trace), ruling, reason=reason, by=operator
            )
        index = _index(result.thresholds, **which)
        db = level_db if ehl_db is None else _level_db(result.thresholds[index], ehl_db)
        return with_threshold(result, index, ruling, db, reason=reason, by=operator)

    with Store(data_dir()) as store:
        result = overrule_stored(store, exam_id, change)
    print_result(result, as_json=as_json)


def _misuse(
    trace: str | None, which: dict[str, Any], to: str, levels: int, operator: str | None
) -> str | None:
    if (trace is None and not which["ear"]) or (trace is not None and any(which.values())):
        return "Give either --trace NAME, or --ear EAR for a threshold."
    allowed = (*(_KINDS if trace is None else _RESPONSES), "automatic")
    if to not in allowed:
        return f"For a {'threshold' if trace is None else 'trace'}, --to is {', '.join(allowed)}."
    needed = to in _KINDS and to != "undetermined"
    if levels != needed:
        return f"--to {to} takes {'one of --level-db and --ehl-db' if needed else 'no level'}."
    return None if operator else "Say who decides, with --operator NAME."


def _position(result: Result, name: str) -> int:
    names = [trace.name for trace in result.traces]
    if name not in names:
        raise InputError(f"The exam has no trace {name!r}. `wavefive show` gives their names.")
    return names.index(name)


def _index(
    found: list[Threshold], ear: str, frequency_hz: float | None, stimulus: str | None
) -> int:
    own = [k for k, threshold in enumerate(found) if threshold.ear == ear]
    if not own:
        raise InputError(f"The exam has no threshold for --ear {ear}. Overrule one of its traces.")
    chosen = [
        k
        for k in own
        if frequency_hz in (None, found[k].frequency_hz)
        and stimulus in (None, found[k].stimulus, found[k].step)
    ]
    if len(chosen) != 1:
        names = ", ".join(repr(found[k].step or found[k].stimulus) for k in own)
        raise InputError(
            f"That ear has thresholds for {names}. Choose one with --frequency-hz or --stimulus."
        )
    return chosen[0]


def _level_db(found: Threshold, ehl_db: float) -> float:
    if found.correction is None:
        raise InputError("This threshold has no correction to dB eHL. Give --level-db.")
    return ehl_db - found.correction.db
