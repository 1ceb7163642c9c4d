"""Results as flat fields named by their JSON paths, such as `waves.V.latency_ms`, and back."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from edge_app.analysis.result import TraceResult

CURVES = {"curve", "halves_uv", "method_uv", "polarities"}
LIST_SEPARATOR = " | "
MARKS_MOVED = "marks_moved"
_WAVE_FIELDS = ("latency_ms", "amplitude_uv", "doubtful")


def flattened(value: Any, path: str = "") -> Iterator[tuple[str, object]]:
    """A list of texts is one field. Other lists count from 1."""
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        yield path, LIST_SEPARATOR.join(value) or None
    elif isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from flattened(item, f"{path}.{name}" if path else str(name))
    else:
        yield path, ("yes" if value else "no") if isinstance(value, bool) else value


def nested(fields: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    root: dict[str, Any] = {}
    for path, value in fields:
        *parents, name = path.split(".")
        table = root
        for parent in parents:
            table = table.setdefault(parent, {})
        table[name] = value
    return root


def findings_rows(traces: Sequence[TraceResult]) -> list[list[object]]:
    """The fields' names, then a row for each trace."""
    rows = [dict(flattened(_findings(trace))) for trace in traces]
    order = {name: at for at, name in enumerate([*TraceResult.model_fields, MARKS_MOVED])}
    paths = list(dict.fromkeys(path for row in rows for path in row))
    parents = {path.rsplit(".", k)[0] for path in paths for k in range(1, path.count(".") + 1)}
    paths = sorted((p for p in paths if p not in parents), key=lambda p: order[p.split(".")[0]])
    return [list(paths), *([row.get(path) for path in paths] for row in rows)]


def _findings(trace: TraceResult) -> dict[str, Any]:
    """The waves' fields are there even where no wave was found."""
    data = trace.model_dump(mode="json", exclude=CURVES)
    if data["norms"]:
        del data["norms"]["wave_v_band"]
    for marks in filter(None, (data["waves"], data["automatic_waves"])):
        marks.update({name: wave or dict.fromkeys(_WAVE_FIELDS) for name, wave in marks.items()})
    return data | {MARKS_MOVED: trace.automatic_waves is not None}
