"""A cohort: its subjects, with their traces matched by name."""

import hashlib
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from edge_app.analysis.exam_record import Exam
from edge_app.analysis.options import Options
from edge_app.analysis.trace import Trace
from edge_app.cohort import layout as layouts
from edge_app.cohort.curves import Curves
from edge_app.cohort.layout import Layout, Slot
from edge_app.cohort.manifest import Entry, entries_of
from edge_app.cohort.progress import Progress, quietly
from edge_app.cohort.sheet import Sheet, listed, name_key, read_sheet
from edge_app.condition import Population
from wavefive_errors import InputError


@dataclass(frozen=True, eq=False)
class Cohort:
    """`protocol` is known only from exported exams. `twins` are subjects with the same data."""

    sheet: Sheet
    entries: list[Entry]
    curves: Curves
    protocol: str | None = None
    simulated: bool = False
    twins: list[tuple[Entry, Entry]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def groups(self) -> list[str]:
        return list(dict.fromkeys(entry.group for entry in self.entries))

    def group_named(self, name: str) -> str:
        for group in self.groups:
            if name_key(group) == name_key(name):
                return group
        raise InputError(
            f"{self.sheet.path} has no group {name!r}. Choose one of {listed(self.groups)}."
        )

    def rows_of(self, group: str) -> np.ndarray:
        return np.flatnonzero([entry.group == group for entry in self.entries])

    def check_fit_for_tests(self) -> None:
        """Tests need enough people, and each of them only once."""
        self.sheet.check_group_sizes([entry.group for entry in self.entries])
        for first, second in self.twins:
            raise second.error(
                f"the data are the same as those of subject {first.subject} in row {first.row}. "
                "Give each person their own file, or pick their column of a shared file "
                "with a `trace` column in the manifest."
            )

    def doubts(self) -> list[str]:
        """What `check_fit_for_tests` would refuse, for work that can go on regardless."""
        try:
            self.check_fit_for_tests()
        except InputError as error:
            return [f"No group test can use this manifest yet. {error}"]
        return []


def load_cohort(
    manifest: Path | str,
    *,
    by: str = "group",
    traces: Sequence[str] = (),
    population: Population | None = None,
    progress: Progress = quietly,
) -> Cohort:
    """Reads every subject's file. `by` is the column of groups; `traces` keeps only those named."""
    sheet = read_sheet(Path(manifest), "file")
    entries = entries_of(sheet, by)
    files = []
    for entry in entries:
        files.append(entry.read(Options(population=population)))
        progress("Reading", len(files), len(entries))
    people = _matched(entries, [file.traces for file in files], traces)
    people = [[replace(t, population=t.population or population) for t in p] for p in people]
    layout, warnings = _layout(entries, people)
    notes = Counter(
        note.removeprefix(f"{entry.file}: ")
        for entry, file in zip(entries, files, strict=True)
        for note in dict.fromkeys(file.notes)
    )
    exams = [file.exam for file in files]
    warnings += _doubtful_exams(entries, exams)
    return Cohort(
        sheet,
        entries,
        Curves(layout, people, [entry.sex for entry in entries]),
        _protocol(entries, [file.protocol for file in files]),
        any(exam.simulated for exam in exams if exam),
        _twins(entries, people, exams),
        [f"{n} of {len(files)} files: {note}" for note, n in notes.items()] + warnings,
    )


def _protocol(entries: list[Entry], protocols: list[str | None]) -> str | None:
    usual = next((name for name, _ in Counter(protocols).most_common() if name), None)
    for entry, name in zip(entries, protocols, strict=True):
        if name not in (None, usual):
            raise entry.error(
                f"the exam's protocol is {name!r}, and the others' is {usual!r}. "
                "Use one protocol for everyone."
            )
    return usual


def _matched(
    entries: list[Entry], files: list[list[Trace]], wanted: Sequence[str]
) -> list[list[Trace]]:
    named = [
        {
            name_key(name): replace(trace, name=name)
            for name, trace in zip(layouts.distinct_names(traces), traces, strict=True)
        }
        for traces in files
    ]
    counts = Counter(key for traces in named for key in traces)
    names = {key: trace.name for traces in reversed(named) for key, trace in traces.items()}
    for name in wanted:
        if name_key(name) not in counts:
            raise InputError(f"Nobody has a trace {name!r}. Choose from {listed(names.values())}.")
    keys = list(dict.fromkeys(map(name_key, wanted))) or list(counts)
    # The commonest trace comes first, so that the odd one out is blamed, not everyone else.
    for key in sorted(keys, key=counts.__getitem__, reverse=True):
        _check_everyone_has(entries, [key in traces for traces in named], names[key])
    for entry, traces in zip(entries, named, strict=True):
        if flat := [traces[key].name for key in keys if not np.ptp(traces[key].uv)]:
            raise entry.error(
                f"trace {flat[0]!r} is flat. Remove the row, or choose other traces with --trace."
            )
    return [[traces[key] for key in keys] for traces in named]


def _check_everyone_has(entries: list[Entry], has: list[bool], name: str) -> None:
    lacking = [entry for entry, found in zip(entries, has, strict=True) if not found]
    if not lacking:
        return
    owner = entries[has.index(True)]
    more = (
        f" So do {len(lacking) - 1} more, the next in row {lacking[1].row}." if lacking[1:] else ""
    )
    raise lacking[0].error(
        f"{lacking[0].file.name} lacks the trace {name!r}, which {sum(has)} of {len(has)} subjects "
        f"have (such as {owner.subject} in row {owner.row}).{more} Traces are matched by name: "
        "rename it, remove the row, or choose the shared ones with --trace."
    )


def _layout(entries: list[Entry], people: list[list[Trace]]) -> tuple[Layout, list[str]]:
    from_ms, to_ms, warnings = 0.0, layouts.LONGEST_MS, []
    shortest = None
    for entry, traces in zip(entries, people, strict=True):
        for trace in traces:
            first_ms, last_ms = layouts.covered_ms(trace)
            if first_ms > from_ms or last_ms < min(to_ms, 10):
                shortest = entry
            from_ms, to_ms = max(from_ms, first_ms), min(to_ms, last_ms)
            if min(to_ms, 9) - from_ms < layouts.SHORTEST_MS:
                raise entry.error(
                    f"trace {trace.name!r} runs from {trace.time_ms[0]:g} to "
                    f"{trace.time_ms[-1]:g} ms. Everyone must share {layouts.SHORTEST_MS:g} ms or "
                    "more of the first 9. Check the time column's unit, or remove the row."
                )
    if shortest:
        warnings.append(
            f"Only {from_ms:g} to {to_ms:g} ms is used, since row {shortest.row} covers no more."
        )
    slots = [_slot(entries, column, warnings) for column in zip(*people, strict=True)]
    for entry, traces in zip(entries, people, strict=True):
        if any(map(Slot.resampled, slots, traces)):
            warnings.append(
                f"Row {entry.row} (subject {entry.subject}) has another sample rate than most. "
                "A difference between groups in spectral features may come from that."
            )
            break
    layout = Layout(slots=slots, pairs=layouts.side_pairs(slots), from_ms=from_ms, to_ms=to_ms)
    return layout, warnings


def _slot(entries: list[Entry], traces: Sequence[Trace], warnings: list[str]) -> Slot:
    stated = {key: [getattr(trace, key) for trace in traces] for key in layouts.CONDITIONS}
    usual = {
        key: next((value for value, _ in Counter(values).most_common() if value is not None), None)
        for key, values in stated.items()
    }
    population = statistics.mode(trace.population or "adult" for trace in traces)
    rate_hz = statistics.mode(round(trace.sample_rate_hz) for trace in traces)
    slot = Slot(name=traces[0].name, population=population, sample_rate_hz=rate_hz, **usual)
    for entry, trace in zip(entries, traces, strict=True):
        if difference := slot.difference(trace):
            warnings.append(
                f"Row {entry.row} (subject {entry.subject}): trace {slot.name!r} has {difference} "
                "as most have. A difference between groups may come from that."
            )
            varied = [key for key, values in stated.items() if len({*values} - {None}) > 1]
            return slot.model_copy(update=dict.fromkeys(varied))
    return slot


def _twins(
    entries: list[Entry], people: list[list[Trace]], exams: list[Exam | None]
) -> list[tuple[Entry, Entry]]:
    first: dict[str, Entry] = {}
    twins = []
    for entry, traces, exam in zip(entries, people, exams, strict=True):
        digest = hashlib.sha256(np.concatenate([trace.uv for trace in traces]).tobytes())
        # One exam exported in two formats differs in its rounding, but not in its id.
        marks = [digest.hexdigest(), *([exam.id] if exam else [])]
        earlier = [first.setdefault(mark, entry) for mark in marks]
        twins += [(other, entry) for other in earlier if other is not entry]
    return twins


def _doubtful_exams(entries: list[Entry], exams: list[Exam | None]) -> Iterator[str]:
    first: dict[str, Entry] = {}
    for entry, exam in zip(entries, exams, strict=True):
        if exam and exam.status != "complete":
            yield f"Row {entry.row} (subject {entry.subject}): the exam was interrupted."
        if exam and exam.patient and (other := first.setdefault(exam.patient, entry)) is not entry:
            yield (
                f"The exams in rows {other.row} and {entry.row} have the same patient id. If they "
                "are one person, keep one row, or the figures will be too good."
            )
