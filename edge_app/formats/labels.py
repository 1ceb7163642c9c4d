"""Ear, level and stimulus from the words that files use for them, and names for traces."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

from edge_app.analysis.trace import Trace
from stimuli.levels import Ear, Side

NO_SOUND = "no sound"

_EARS: dict[str, Ear] = {"r": "right", "l": "left", "b": "both", "binaural": "both"}
_LEFT = "l le lt lft left leftear links gauche izquierdo izquierda sinistro esquerdo esquerda"
_RIGHT = "r re rt rgt right rightear rechts droit droite derecho derecha destro direito direita"
EAR_WORDS: dict[str, Ear] = {
    **dict.fromkeys(_LEFT.split(), "left"),
    **dict.fromkeys(_RIGHT.split(), "right"),
    "binaural": "both",
}
IPSILATERAL, CONTRALATERAL = {"ipsi", "ipsilateral"}, {"contra", "contralateral"}
_OTHER_SIDE: dict[str | None, Side] = {"left": "right", "right": "left"}
_SCALES = {scale.lower(): scale for scale in ("nHL", "HL", "ppeSPL", "peSPL", "SPL", "SL")}
_NUMBER = r"(?<!\d)(\d{1,6}(?:\.\d{1,6}|,\d{1,2}(?!\d))?)"
# A dash after a word joins; one that stands free is a minus.
_LEVEL = re.compile(
    rf"((?<![^\s(=_])[-−])?{_NUMBER}[\s_]{{0,9}}(?:db[\s_(-]{{0,9}}|(?=nhl|spl))"
    r"(nhl|hl|p?pespl|spl|sl)?(?![a-z])",
    re.IGNORECASE,
)
_TONE = re.compile(rf"{_NUMBER}[\s_]{{0,9}}(?:(k)(?:\s?hz|(?![a-zΩ]))|hz)", re.IGNORECASE)
_THOUSANDS = re.compile(r"(?<=\d)[, ](?=\d{3}\s?hz)(?<!\d{3}.)(?<!\D0.)(?=000|(?<=,))", re.I)


def words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", text.casefold())


def spaced(name: str) -> str:
    """`LeftEar` as two words."""
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=\b[LR])(?=Ear)", " ", name)


def name_words(name: str) -> list[str]:
    return words(spaced(name))


def ear_of(text: str) -> Ear | None:
    """From a field that holds the ear, such as R or "Right ear"."""
    first = next(iter(words(text)), "")
    return _EARS.get(first) or EAR_WORDS.get(first) or ("both" if first == "both" else None)


def side_of(ear: Ear | None, *, contralateral: bool) -> Side | None:
    opposite = _OTHER_SIDE.get(ear)
    return opposite if contralateral else _OTHER_SIDE.get(opposite)


def electrode_side(montage: str) -> Side | None:
    """A1 and M1 are at the left ear, A2 and M2 at the right."""
    left = re.search(r"(?<![a-z])([am]1|left)(?![a-z\d])", montage, re.IGNORECASE)
    right = re.search(r"(?<![a-z])([am]2|right)(?![a-z\d])", montage, re.IGNORECASE)
    return None if bool(left) == bool(right) else "left" if left else "right"


def level_in(text: str) -> dict[str, Any]:
    """The fields of a Trace that a text like "74 dB HL" or "8kHz80dB" gives."""
    found = _LEVEL.findall(text)
    # An attenuation is no level: more of it is softer.
    if len(found) != 1 or re.search(r"(?<![a-z])att(n|en|\b)", text, re.IGNORECASE):
        return {}
    minus, number, scale = found[0]
    level_db = float(number.replace(",", ".")) * (-1 if minus else 1)
    return {"level_db": level_db, "level_scale": _SCALES.get(scale.lower())}


def tone(frequency_hz: float | None) -> str | None:
    return f"tone {frequency_hz:g} Hz" if frequency_hz and 20 <= frequency_hz < 1e6 else None


def is_for_animals(trace: Trace) -> bool:
    found = re.fullmatch(r"tone (\d+)(\.\d+)? Hz", trace.stimulus or "")
    return found is not None and int(found[1]) > 8000


def stimulus_in(text: str) -> str | None:
    """A path may hold a name, and is never taken."""
    if re.search(r"[\\/]|\.wav", text, re.IGNORECASE):
        return None
    for kind in ("chirp", "click"):
        if kind in text.casefold():
            return kind
    found = _TONE.search(_THOUSANDS.sub("", text))
    frequency_hz = float(found[1].replace(",", ".")) * (1000 if found[2] else 1) if found else 0
    # Anything lower is the rate of the stimuli.
    return tone(frequency_hz) if frequency_hz >= 125 else None


def labels_in(name: str, *, r_is_right: bool = True) -> dict[str, Any]:
    """The fields of a Trace that a column's or an event's name gives."""
    # As in "dB re 20 µPa".
    said = set(name_words(re.sub(r"\bre\b(?![ _]*ear)(?=[ .:]*(20|1) ?[uµμ]|-)", "", name)))
    ears = {EAR_WORDS[word] for word in said & EAR_WORDS.keys() if r_is_right or word != "r"}
    ear = ears.pop() if len(ears) == 1 else None
    contralateral = bool(said & CONTRALATERAL)
    sided = contralateral or said & IPSILATERAL
    side = side_of(ear, contralateral=contralateral) if sided else None
    return {"ear": ear, "side": side, "stimulus": stimulus_in(name), **level_in(name)}


def without_level_and_stimulus(name: str, said: dict[str, Any], gap: str) -> str:
    """With `gap` in place of the words that gave those fields of `said`."""
    name = _THOUSANDS.sub("", name)
    if said.get("level_db") is not None:
        name = _LEVEL.sub(gap, name)
    if said["stimulus"] in ("click", "chirp"):
        return re.sub(f"{said['stimulus']}s?", gap, name, flags=re.IGNORECASE)
    return _TONE.sub(gap, name, count=1) if said["stimulus"] else name


def named(traces: list[Trace]) -> list[Trace]:
    """Names such as "right 30 dB #2", from the condition alone, so that subjects can be matched."""
    names = [_condition(trace) or "trace" for trace in traces]
    repeats, seen = Counter(names), Counter[str]()
    renamed = []
    for name, trace in zip(names, traces, strict=True):
        seen[name] += 1
        renamed.append(replace(trace, name=f"{name} #{seen[name]}" if repeats[name] > 1 else name))
    return renamed


def _condition(trace: Trace) -> str:
    parts = [
        trace.step,
        trace.ear,
        "contra" if trace.contralateral else None,
        None if trace.stimulus == "click" else trace.stimulus,
        None if trace.level_db is None else f"{trace.level_db:g} dB",
    ]
    return " ".join(filter(None, parts))
