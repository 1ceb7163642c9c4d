"""A table of numbers with one row a subject, from a cohort or from any file."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from edge_app.analysis import template
from edge_app.analysis.analyzer import analyze
from edge_app.analysis.options import Options
from edge_app.analysis.reference import Reference
from edge_app.cohort.progress import Progress, quietly
from edge_app.cohort.sheet import MISSING, Sex, Sheet, is_sex_column, listed
from edge_app.cohort.subjects import Cohort
from edge_app.formats.output import whole_file, write_csv
from edge_app.formats.sheets.numbers import DecimalMark, decimal_mark, is_number, parse_number
from wavefive_errors import InputError

_SCORES = ("r", "z", "shift_ms")
_LABEL_COLUMNS = {"", "subject", "id", "subject_id", "patient", "patient_id", "participant"}
_LARGEST = 1e100


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """`features` holds each column by name, with NaN where a subject has no value."""

    subjects: list[str]
    groups: list[str]
    sexes: list[Sex | None]
    features: dict[str, np.ndarray]
    warnings: list[str] = field(default_factory=list)

    def save(self, path: Path | str, *, replace: bool = False) -> None:
        """As CSV."""
        columns = (values.tolist() for values in self.features.values())
        rows = zip(self.subjects, self.groups, self.sexes, *columns, strict=True)
        with whole_file(Path(path), replace=replace) as temporary:
            write_csv(temporary, [("subject", "group", "sex", *self.features), *rows])


def feature_table(
    cohort: Cohort,
    *,
    reference: Reference | None = None,
    control: str | None = None,
    progress: Progress = quietly,
) -> FeatureTable:
    """Waves, spectral features and template scores.

    The template is the `reference`'s, else the mean of the `control` group, else of everyone.
    Nobody is scored against a template that they are part of.
    """
    if reference and control:
        raise InputError("The templates come from --reference or from --control. Give only one.")
    warnings: list[str] = []
    scores = _by_reference(cohort, reference, warnings) if reference else _scores(cohort, control)
    features = cohort.curves.measures(progress) | {
        f"{slot.name}.template.{name}": scores[k, :, place]
        for place, slot in enumerate(cohort.curves.layout.slots)
        for k, name in enumerate(_SCORES)
    }
    entries = cohort.entries
    return FeatureTable(
        [entry.subject for entry in entries],
        [entry.group for entry in entries],
        [entry.sex for entry in entries],
        features,
        cohort.warnings + list(dict.fromkeys(warnings)),
    )


def template_scores(uv: np.ndarray, normals: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """r, z and shift × `rows` × traces, against the mean of the `normals` other than oneself."""
    own_uv = uv[rows] * np.isin(rows, normals)[:, None, None]
    return np.array(template.correlate(uv[rows], uv[normals].sum(axis=0) - own_uv))


def _scores(cohort: Cohort, control: str | None) -> np.ndarray:
    everyone = np.arange(len(cohort.entries))
    normals = everyone if control is None else cohort.rows_of(cohort.group_named(control))
    scores = template_scores(cohort.curves.template_uv, normals, everyone)
    if len(normals) == 1:
        scores[:, normals] = np.nan
    return scores


def _by_reference(cohort: Cohort, reference: Reference, warnings: list[str]) -> np.ndarray:
    scores = []
    for traces in cohort.curves.people:
        result = analyze(traces, Options(reference=reference))
        warnings += result.warnings + [
            t.template_reason for t in result.traces if t.template_reason
        ]
        scores.append([[getattr(t.template, k, np.nan) for k in _SCORES] for t in result.traces])
    return np.array(scores).transpose(2, 0, 1)


def table_of(sheet: Sheet, by: str) -> FeatureTable:
    """Every column of numbers is a feature, but for ids, the sex and `by` itself."""
    groups = sheet.groups(by)
    sheet.check_subjects_differ()
    sheet.check_group_sizes(groups)
    labels = _LABEL_COLUMNS | {
        name.casefold() for name in (by, *filter(is_sex_column, sheet.columns))
    }
    columns = {
        name: sheet.column(name)
        for name in sheet.columns
        if name.casefold().replace(" ", "_") not in labels and name.casefold() not in labels
    }
    text = [name for name, cells in columns.items() if not _holds_numbers(cells)]
    columns = {name: cells for name, cells in columns.items() if name not in text}
    if not columns:
        raise InputError(
            f"{sheet.path} has no column of numbers. Give a table of features, "
            "or a manifest with the columns file, subject and group."
        )
    decimal = decimal_mark(cell for cells in columns.values() for cell in cells)
    features = {
        name: np.array([_number(sheet, k, name, cell, decimal) for k, cell in enumerate(cells)])
        for name, cells in columns.items()
    }
    warnings = [f"Not tested, since they are not plain numbers: {listed(text)}."] if text else []
    return FeatureTable(sheet.column("subject"), groups, sheet.sexes(), features, warnings)


def _holds_numbers(cells: list[str]) -> bool:
    numeric = [is_number(cell) for cell in cells if cell.casefold() not in MISSING]
    return 2 * sum(numeric) > len(numeric)


def _number(sheet: Sheet, index: int, name: str, cell: str, decimal: DecimalMark | None) -> float:
    if cell.casefold() in MISSING:
        return np.nan
    try:
        number = parse_number(cell, decimal)
    except InputError as error:
        raise sheet.error(index, f"in `{name}`, {error} Write it with a decimal point.") from None
    if number is None or abs(number) > _LARGEST:
        raise sheet.error(index, f"`{name}` is {cell!r}. Write a number, or leave the cell empty.")
    return number
