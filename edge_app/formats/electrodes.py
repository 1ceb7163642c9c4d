"""What a channel's name says of its electrodes."""

import re

_VERTEX = r"(?:[cf]z|f[pc]z|fp[12]|cpz|vertex|vtx|forehead)"
_LOW = (
    r"(?:[am][12iclr]|[lr][am]|tp(?:9|10)|c7|cv[27]|nape|neck|inion"
    r"|(?:(?:left|right|ipsi|contra|[lr])[ _]?)?(?:mast(?:oid)?|earlobe)(?:[ _]?[lr12])?)"
)
_TO = r"[ _]*(?:(?:[-−–/:]|vs\.?|minus)[ _]*)?"
_UPSIDE_DOWN = re.compile(rf"(?<![a-z\d])({_LOW}){_TO}({_VERTEX})(?![a-z\d])", re.IGNORECASE)
_PAIR = re.compile(rf"(?<![a-z\d])(?:{_VERTEX}{_TO}{_LOW}|{_LOW}{_TO}{_VERTEX})", re.IGNORECASE)


def bare(label: str) -> str:
    """`Cz` for `EEG Cz-Ref`."""
    return re.sub(r"^eeg[ _-]+|[-_ ]ref$|\.+$", "", label, flags=re.IGNORECASE)


def names_a_montage(name: str) -> bool:
    return bool(_PAIR.search(name))


def is_pair(label: str) -> bool:
    return bool(_PAIR.search(label) or re.search(r"\w ?- ?[a-z]", bare(label), re.IGNORECASE))


def is_vertex(label: str) -> bool:
    return bool(re.fullmatch(_VERTEX, bare(label), re.IGNORECASE))


def is_low(label: str) -> bool:
    """At an ear or the neck."""
    return bool(re.fullmatch(_LOW, bare(label), re.IGNORECASE))


def upside_down_note(names: list[str]) -> str | None:
    """Where the vertex is the electrode that is taken away, the waves point down."""
    found = (_UPSIDE_DOWN.search(name[:200]) for name in names)
    montages = list(dict.fromkeys(match[0] for match in found if match))
    if not montages:
        return None
    return (
        f"By the name ({', '.join(montages[:4])}) it is upside down, and a trough would be marked "
        "as wave V. If the waves point down, give --invert."
    )
