"""What the three classifiers have in common. Each tells one patient group from the controls."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from edge_app.analysis import template
from edge_app.analysis.base_model import Record
from edge_app.cohort.curves import Curves, within
from edge_app.cohort.layout import Layout

_LARGEST = 1e100


def _array(value: Any, kinds: str) -> np.ndarray:
    array = np.asarray(value)
    if array.size and (array.dtype.kind not in kinds or not np.abs(array).max() < _LARGEST):
        raise ValueError("not a list of numbers")
    return array


_AS_LIST = PlainSerializer(lambda array: array.tolist())
Floats = Annotated[np.ndarray, PlainValidator(lambda v: _array(v, "if").astype(float)), _AS_LIST]
Wholes = Annotated[np.ndarray, PlainValidator(lambda v: _array(v, "i").astype(int)), _AS_LIST]


class Training(NamedTuple):
    """The rows that a rule may learn from. `others` holds each of the other patient groups."""

    patients: np.ndarray
    controls: np.ndarray
    others: Sequence[np.ndarray] = ()


class Rule(Record):
    """A person matches when their score, from 0 to 1, is over `CUT_OFF`."""

    CUT_OFF: ClassVar[float] = 0.5

    @abstractmethod
    def scores(self, curves: Curves, rows: np.ndarray) -> np.ndarray:
        """NaN for a person who cannot be scored."""

    @abstractmethod
    def fits(self, layout: Layout) -> bool:
        """Whether the parts agree with each other and the layout, as in an undamaged file."""

    @abstractmethod
    def chosen(self, layout: Layout) -> dict[str, Any]:
        """What the rule goes by, for the report."""


def templates_fit(templates_uv: np.ndarray, layout: Layout) -> bool:
    return templates_uv.shape == (len(layout.slots), len(within(template.GRID_MS, layout)))
