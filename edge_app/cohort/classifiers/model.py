"""A classifier as a JSON file, and scoring one person with it."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace as replaced
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from edge_app.analysis.base_model import Record
from edge_app.analysis.json_file import load_stored
from edge_app.analysis.result import Match, Result, TraceResult
from edge_app.analysis.trace import Trace
from edge_app.cohort.classifiers.discriminant import DiscriminantRule
from edge_app.cohort.classifiers.neighbours import NeighbourRule
from edge_app.cohort.classifiers.traits import TraitRule
from edge_app.cohort.classifiers.validation import Performance, Share
from edge_app.cohort.curves import Curves
from edge_app.cohort.layout import Layout, Slot, covered_ms, distinct_names
from edge_app.cohort.manifest import PICKED_TRACE
from edge_app.cohort.sheet import Sex, listed, name_key
from edge_app.cohort.stats import ALPHA
from edge_app.formats.output import whole_file
from wavefive_errors import InputError

VERSION = 1
RESEARCH_ONLY = "Research output, not a diagnosis."
_ANOTHER_MODEL = "Record as the model's subjects were, or use another model."

AnyRule = Annotated[TraitRule | DiscriminantRule | NeighbourRule, Field(discriminator="method")]


class Classifier(Record):
    """One patient group against the controls.

    `without_sex` is how traits for each sex did when the held-out people's sex was hidden.
    """

    patients: int
    controls: int
    in_sample: Performance
    cross_validated: Performance
    permutation_p: Share
    without_sex: Performance | None = None
    rule: AnyRule

    @property
    def better_than_chance(self) -> bool:
        return self.permutation_p < ALPHA and self.cross_validated.balanced_accuracy > 0.5

    @property
    def verdict(self) -> str:
        p = f"permutation p = {self.permutation_p:.2g}"
        if self.better_than_chance:
            return f"It did better than chance on new people ({p})."
        return f"This model did NO BETTER THAN CHANCE on new people ({p}): do not rely on it."


class Model(Record):
    """It holds no subject's id. `protocol` is None if the cohort's files named none."""

    format: Literal["wavefive model"] = "wavefive model"
    version: int = VERSION
    software_version: str = ""
    method: Literal["traits", "lda", "knn"]
    protocol: str | None
    simulated: bool
    control: str
    folds: int
    permutations: int
    seed: int
    groups: dict[str, Classifier] = Field(min_length=1)
    layout: Layout
    assumed_sex: Sex | None = Field(default=None, exclude=True)

    def save(self, path: Path | str, *, replace: bool = False) -> None:
        with whole_file(Path(path), replace=replace) as temporary:
            temporary.write_text(json.dumps(self.model_dump(mode="json"), indent=1) + "\n")

    def for_sex(self, sex: Sex) -> Self:
        """The same model, for a person of this sex."""
        return self.model_copy(update={"assumed_sex": sex})

    def check_protocol(self, name: str) -> None:
        if self.protocol is not None and name != self.protocol:
            raise InputError(
                f"The model was made for the protocol {self.protocol!r}, not {name!r}. "
                + _ANOTHER_MODEL
            )

    def check_traces(self, traces: Sequence[Trace | TraceResult]) -> None:
        """By names and stimuli alone, so that it can be asked before anything is recorded."""
        self._places(traces)

    def matches(self, result: Result, sex: Sex | None = None) -> list[Match]:
        """One person's score for each patient group. An InputError says why they do not fit."""
        if result.exam:
            self.check_protocol(result.exam.protocol)
        used = [result.traces[place] for place in self._places(result.traces)]
        traces = [
            replaced(self._usable(trace), population=slot.population)
            for slot, trace in zip(self.layout.slots, used, strict=True)
        ]
        curves = Curves(self.layout, [traces], [sex or self.assumed_sex])
        caveats = list(self._caveats(result, used))
        return [_match(group, one, curves, caveats) for group, one in self.groups.items()]

    def _places(self, traces: Sequence[Trace | TraceResult]) -> list[int]:
        names = [name_key(name) for name in distinct_names(traces)]
        wanted = [name_key(slot.name) for slot in self.layout.slots]
        if wanted == [PICKED_TRACE] and len(names) == 1:
            names = wanted
        made = f"the protocol {self.protocol!r}" if self.protocol else "another protocol or table"
        slots = self.layout.slots
        if lacking := [slot.name for slot in slots if name_key(slot.name) not in names]:
            raise InputError(
                f"The model was made for {made}: it needs the traces {listed(lacking)}, and here "
                f"are {listed(trace.name for trace in traces) or 'none'}. {_ANOTHER_MODEL}"
            )
        places = [names.index(name) for name in wanted]
        used = {name_key(traces[place].name) for place in places}
        for place, trace in enumerate(traces):
            if place not in places and name_key(trace.name) in used:
                raise InputError(
                    f"There is more than one trace {trace.name!r}, and a model scores one "
                    "recording of one person. Give one file at a time."
                )
        for slot, place in zip(slots, places, strict=True):
            if difference := slot.difference(traces[place]):
                raise InputError(
                    f"The model was made for another protocol: trace {slot.name!r} has "
                    f"{difference}. {_ANOTHER_MODEL}"
                )
        return places

    def _usable(self, result: TraceResult) -> Trace:
        if result.curve is None or not np.ptp(result.curve.uv):
            raise InputError(
                f"The model cannot score the flat trace {result.name!r}. Record again."
            )
        trace = result.to_trace()
        first_ms, last_ms = covered_ms(trace)
        # Another sample rate may end a tenth of a ms sooner.
        if first_ms > self.layout.from_ms + 0.11 or last_ms < self.layout.to_ms - 0.11:
            raise InputError(
                f"The model needs {self.layout.from_ms:g} to {self.layout.to_ms:g} ms, and trace "
                f"{trace.name!r} runs from {trace.time_ms[0]:g} to {trace.time_ms[-1]:g} ms. "
                + _ANOTHER_MODEL
            )
        return trace

    def _caveats(self, result: Result, used: list[TraceResult]) -> Iterator[str]:
        if self.simulated:
            yield "The model was made from simulated subjects."
        if result.exam and result.exam.status != "complete":
            yield "The exam was interrupted, so the score is less sure."
        if unclear := [t.name for t in used if t.response in ("absent", "inconclusive")]:
            yield f"No response was shown in {listed(unclear, 3)}, so the score may be noise."
        if self.method == "knn" and any(map(Slot.resampled, self.layout.slots, used)):
            yield "The model was made at another sample rate, which shifts spectral features."
        for slot, trace in zip(self.layout.slots, used, strict=True):
            if slot.population != trace.population:
                yield f"The model's population is {slot.population}, not {trace.population}."
                return


def _match(group: str, classifier: Classifier, curves: Curves, caveats: list[str]) -> Match:
    rule, row = classifier.rule, np.array([0])
    score = float(rule.scores(curves, row)[0])
    notice = [
        RESEARCH_ONLY,
        f"Cross-validated on {classifier.patients} patients and {classifier.controls} controls: "
        f"{figures_of(classifier.cross_validated)}.",
        classifier.verdict,
        *caveats,
    ]
    if classifier.without_sex and not curves.sexes[0]:
        notice.append(
            "No sex was given, so both sexes' traits were used; that way it had "
            f"{figures_of(classifier.without_sex)}."
        )
    if isinstance(rule, NeighbourRule):
        if lacking := np.array(rule.features)[np.isnan(rule.values(curves, row)[0])].tolist():
            notice.append(f"Not found in this recording: {listed(lacking)}.")
    elif isinstance(rule, TraitRule) and not rule.chosen(curves.layout)["traits"]:
        notice.append("The model has no traits, so nobody matches it.")
    return Match(
        group=group,
        score=None if np.isnan(score) else score,
        match=None if np.isnan(score) else score > rule.CUT_OFF,
        cross_validated=classifier.cross_validated.model_dump(mode="json"),
        better_than_chance=classifier.better_than_chance,
        notice=" ".join(notice),
    )


def with_interval(share: float, interval: tuple[float, float]) -> str:
    return f"{100 * share:.0f} % ({100 * interval[0]:.0f} to {100 * interval[1]:.0f})"


def figures_of(of: Performance) -> str:
    return (
        f"sensitivity {with_interval(of.sensitivity, of.sensitivity_ci)}, "
        f"specificity {with_interval(of.specificity, of.specificity_ci)}"
    )


def load_model(path: Path | str) -> Model:
    remedy = "Make one with `wavefive cohort classify -o`."
    model = load_stored(Path(path), Model, kind="model", version=VERSION, remedy=remedy)
    for group, classifier in model.groups.items():
        if not classifier.rule.fits(model.layout):
            raise InputError(f"The model {path} is damaged at `groups.{group}.rule`. {remedy}")
    return model
