"""The questions that lead to overruling a trace's verdict or a threshold, or to taking it back."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from edge_app.analysis.audiogram import UNIT
from edge_app.analysis.overruling import LEVELS_DB, check_overrulable, with_response, with_threshold
from edge_app.analysis.result import Result, Threshold
from edge_app.analysis.rulings import RuledResponse, RuledThreshold
from edge_app.store.overrule import overrule_stored
from edge_app.tui.pages.result_actions import ResultPage
from edge_app.tui.widgets.choice import Answer, Choice
from edge_app.tui.widgets.form import Dialog, Field, FieldError
from edge_app.tui.widgets.values import threshold_name, threshold_words
from wavefive_errors import InputError

_KEPT = "The automatic one is kept beside yours, with your name and the reason."
_RESPONSES: dict[RuledResponse, str] = {
    "present": "A response is present",
    "absent": "The response is absent",
    "inconclusive": "It is inconclusive",
}
_THRESHOLDS: dict[RuledThreshold, str] = {
    "threshold": "The threshold is at a level",
    "or better": "It is at a level, or better",
    "no response": "There is no response at a level",
    "undetermined": "It is undetermined",
}
_TAKE_BACK = "Take the overruling back"
_Change = Callable[[Result, dict[str, str]], Result]


def _level_fields(found: Threshold) -> list[Field]:
    """The chart and the curves have different scales, so each has a field with its name."""
    unit = f"dB {found.level_scale or ''}".strip()
    if not found.correction:
        return [Field("level", "Level", hint=f"{unit}, as played")]
    return [
        Field("ehl", UNIT, hint="as on the chart"),
        Field("level", f"or {unit}", hint="as by the curves"),
    ]


def _level_db(typed: dict[str, str], found: Threshold) -> float:
    """On the traces' scale."""
    if typed.get("ehl") and typed["level"]:
        raise FieldError("level", "Type one of the two levels, and leave the other empty.")
    key, added_db = "level", 0.0
    if found.correction and not typed["level"]:
        key, added_db = "ehl", found.correction.db
    low_db, high_db = (db + added_db for db in LEVELS_DB)
    with suppress(ValueError):
        if low_db <= (level_db := float(typed[key].replace(",", "."))) <= high_db:
            return level_db - added_db
    raise FieldError(key, f"Type the level as a number, {low_db:g} to {high_db:g}.")


def _reason(typed: dict[str, str]) -> str:
    if not typed["reason"]:
        raise FieldError("reason", "Type the reason, or press Esc.")
    return typed["reason"]


class Overruling:
    """`done` gets the exam as it is then stored."""

    def __init__(self, page: ResultPage, done: Callable[[Result], None]) -> None:
        check_overrulable(page.result)
        self._page, self._done, self._by = page, done, page.bedside.operator

    def ask_of_trace(self, position: int) -> None:
        trace = self._page.result.traces[position]

        def ask_why(to: RuledResponse | None) -> None:
            def change(result: Result, typed: dict[str, str]) -> Result:
                return with_response(result, position, to, reason=_reason(typed), by=self._by)

            self._ask(trace.name, _RESPONSES[to] if to else _TAKE_BACK, [], change)

        answers = [
            Answer(words, partial(ask_why, to))
            for to, words in _RESPONSES.items()
            if to != trace.response
        ]
        about = f"{trace.name}: {trace.response}"
        if trace.automatic_response:
            about += f" (overruled; automatic: {trace.automatic_response})"
            answers.append(Answer(_TAKE_BACK, partial(ask_why, None)))
        self._page.app.push_screen(Choice("Overrule this trace's verdict", [about], answers))

    def ask_of_threshold(self, index: int) -> None:
        found = self._page.result.thresholds[index]
        answers = [
            Answer(words, partial(self._ask_level, index, to)) for to, words in _THRESHOLDS.items()
        ]
        answers += [Answer(_TAKE_BACK, partial(self._ask_level, index, None))] * bool(
            found.overrule
        )
        about = [threshold_words(found)]
        self._page.app.push_screen(Choice("Overrule this threshold", about, answers))

    def _ask_level(self, index: int, to: RuledThreshold | None) -> None:
        shown = self._page.result.thresholds
        found = shown[index]
        fields = [] if to in (None, "undetermined") else _level_fields(found)

        def change(result: Result, typed: dict[str, str]) -> Result:
            if result.thresholds != shown:
                raise InputError("The exam was changed meanwhile. Open it again from the history.")
            level_db = _level_db(typed, found) if fields else None
            return with_threshold(result, index, to, level_db, reason=_reason(typed), by=self._by)

        self._ask(threshold_name(found), _THRESHOLDS[to] if to else _TAKE_BACK, fields, change)

    def _ask(self, name: str, ruling: str, fields: list[Field], change: _Change) -> None:
        page = self._page

        def accept(typed: dict[str, str]) -> None:
            store = page.bedside.store
            self._done(overrule_stored(store, page.exam.id, lambda now: change(now, typed)))

        fields = [*fields, Field("reason", "Reason")]
        page.app.push_screen(Dialog(f"{name}. {ruling}", fields, _KEPT, accept))
