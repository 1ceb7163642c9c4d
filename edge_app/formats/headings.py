"""What a table's headings say of its traces, and what else in them tells the traces apart."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from edge_app.analysis.trace import Trace
from edge_app.formats import electrodes, labels, units
from edge_app.formats.sheets.numbers import is_number, parse_number

_REPEAT = (
    r"(?:runs?|rep(?:eat|etition|licate|lication)?|trial|take|rec(?:ord|ording)?|block|sweep|epoch"
    r"|trace|curve|waveform|col(?:umn)?|avg|average|buffer|unnamed|no|nr|#)"
)
_NUMBERED_REPEAT = re.compile(rf"(?<!\S){_REPEAT} (?:(?:#|no|nr) )?\d+(?!\S)|\b(?:run|rep) [ab]\b")
_TOKEN = re.compile(r"(?:(?<![^ ])-)?\d+(?:\.\d+)?|[^\W\d_]+|[^\w\s\-–.,:;()\[\]{}=|'\"]")
_EMPTY_WORDS = {"abr", "amp", "amplitude", "voltage", "in"}
# These say nothing beside the label that they announce. Otherwise `ear 2` is no second repeat.
_ANNOUNCING = {"ear": {"ear"}, "level_db": {"level"}, "stimulus": {"freq", "frequency", "tone"}}
_UNIT_FIRST = re.compile(
    r"(?:level|intensity|freq(?:uency)?) ?[(\[](db ?[a-z]{0,6}|k?hz)[)\]][ =:_]*(\d+(?:\.\d+)?)",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"T?\d\d?:\d\d[\d:.]*( ?[ap]m)?", re.IGNORECASE)
# Stands for a label that was understood.
_KNOWN = "§"
_KINDS = {
    "level": r"(stim(ulus)?|sound)?(levels?|lvl|intensity|db|spl|nhl)(db)?(n?hl|p?p?e?spl)?",
    "frequency": r"(stim(ulus)?|tone)?(freq(uency)?k?(hz)?|f?k?hz)",
    "ear": r"(stim(ulus)?|test)?(ears?|side)",
    "sweeps": r"epochn|(n|no|num|numberof)?(sweeps|averages|avgs|epochs)",
    "sweep": r"t0|(sweep|epoch)(no|number|index)?",
    "polarity": r"(stim(ulus)?)?pol(arity)?",
    "channel": r"ch(an|annel)?|electrode|montage",
    "repeat": rf"{_REPEAT}(no|number)?|index|row|unnamed0",
    "measure": r"(epoch)?reject.*|art[ie]facts?|residualnoise.*|noise(floor|rms|[un]?v)|timestamp",
    "text": r"stim(ulus)?|labels?|name|condition",
}


@lru_cache(maxsize=256)
def kind_of(key: str) -> str | None:
    """What a row or column of labels holds, by its heading, such as `Level(dB)`."""
    plain = re.sub(r"[^a-z0-9]", "", key[:60].lower())
    return next((kind for kind, words in _KINDS.items() if re.fullmatch(words, plain)), None)


def described(key: str, value: str) -> str:
    """A label with its heading, as a column's name would put it: `80 dB` for `Level`, `80.0`."""
    # Repeats differ in the time of day, but not in the date.
    value = _CLOCK.sub("", value).strip()
    kind, number = kind_of(key), number_in(value)
    if not value or kind in ("sweeps", "sweep", "measure"):
        return ""
    if number is None:
        return value if kind != "channel" or len(value) > 1 else f"channel {value}"
    if kind == "level":
        scale = re.search(r"n?hl|p?p?e?spl", key, re.IGNORECASE)
        return f"{number:g} dB {scale[0] if scale else ''}".strip()
    if kind == "frequency":
        in_khz = "khz" in key.lower() or ("hz" not in key.lower() and number < 100)
        return f"{number:g} {'kHz' if in_khz else 'Hz'}" if number else "click"
    return f"{'#' if kind == 'repeat' else key + ' '}{number:.12g}".strip()


def number_in(cell: str) -> float | None:
    """A label has no thousands marks to tell from decimal ones, unless it looks like 8,000."""
    grouped = re.fullmatch(r"[1-9]\d?,000", cell)
    return parse_number(cell, "," if "," in cell and not grouped else ".") if cell else None


def are_levels(numbers: Iterable[float | None]) -> bool:
    found = set(numbers)
    return len(found) > 1 and all(n is not None and -20 <= n <= 130 and not n % 5 for n in found)


def labelled(traces: Sequence[Trace]) -> list[Trace]:
    """With what their names say. Whatever else a name holds, but a repeat's number, is `step`."""
    said = conditions([trace.name for trace in traces])
    return [replace(trace, **fields) for trace, fields in zip(traces, said, strict=True)]


def conditions(names: Sequence[str]) -> list[dict[str, Any]]:
    names = [unicodedata.normalize("NFKC", name[:300].replace("Âµ", "µ")) for name in names]
    names = [_UNIT_FIRST.sub(r"\2 \1", name) for name in names]
    everything = {word for name in names for word in labels.name_words(name)}
    # Without an L, an R may be rarefaction beside C, or a repeat as in r1 and r2.
    no_ears = "l" not in everything
    if no_ears and "c" not in everything:
        names = [re.sub(r"(?i)(?<![a-z])r(\d)(?![\d.]|\s*(?:db|k))", r"#\1", n) for n in names]
    lone_r = not (no_ears and "c" in everything)
    said = [labels.labels_in(name, r_is_right=lone_r) for name in names]
    parts = [_parts(name, fields) for name, fields in zip(names, said, strict=True)]
    groups: dict[object, list[str]] = {}
    keys = [(*fields.values(), rest) for fields, (rest, _) in zip(said, parts, strict=True)]
    for key, (_, number) in zip(keys, parts, strict=True):
        groups.setdefault(key, []).extend([number] if number else [])
    throughout = _count_up(set().union(*groups.values()))
    # A number that two traces share is rather their channel or their ear.
    counted = {
        key: len(set(numbers)) == len(numbers) and (throughout or _count_up(set(numbers)))
        for key, numbers in groups.items()
    }
    for name, fields, key, (rest, number) in zip(names, said, keys, parts, strict=True):
        fields["step"] = (rest if counted[key] else f"{rest} {number}".strip()) or None
        if fields["ear"] and electrodes.names_a_montage(name):
            fields["side"] = fields["side"] or labels.electrode_side(name)
    return said


def _count_up(written: set[str]) -> bool:
    """Repeats are numbered 1, 2, 3; levels and frequencies are not."""
    if not all(map(str.isdecimal, written)):
        return False
    numbers = set(map(int, written))
    first = min(numbers, default=0)
    return first in (0, 1, 2) and numbers == {first + k for k in range(len(numbers))}


def _parts(name: str, fields: dict[str, Any]) -> tuple[str, str]:
    """The words that were not understood, and a last number that no such word claims."""
    text = labels.without_level_and_stimulus(name, fields, f" {_KNOWN} ")
    # As spreadsheets and pandas mark a name that repeats.
    text = re.sub(r"(?:\((\d{1,3})\)|(?<=[^\d.])\.(\d{1,3}))\s*$", rf" {_KNOWN} \1\2", text)
    tokens = _TOKEN.findall(labels.spaced(text).casefold())
    understood = {word for word, ear in labels.EAR_WORDS.items() if ear == fields["ear"]}
    understood.update(*(said for key, said in _ANNOUNCING.items() if fields.get(key) is not None))
    if fields["side"]:
        understood |= labels.IPSILATERAL | labels.CONTRALATERAL
    unit = units.amplitude_unit_in(name)
    tokens = [
        _KNOWN
        if token in understood | _EMPTY_WORDS or (unit and units.amplitude_unit_in(token) == unit)
        else token
        for token in tokens
    ]
    tokens = _NUMBERED_REPEAT.sub(_KNOWN, " ".join(tokens)).split()
    while tokens and tokens[-1] in (_KNOWN, "/"):
        tokens.pop()
    free = bool(tokens) and is_number(tokens[-1]) and tokens[-2:-1] in ([], [_KNOWN])
    number = tokens.pop() if free and re.fullmatch(r"[0-9]{1,4}(\.\d+)?", tokens[-1]) else ""
    return " ".join(token for token in tokens if token != _KNOWN), number
