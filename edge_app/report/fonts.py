"""Fonts for the PDF: DejaVu Sans, and installed ones for the scripts that it lacks."""

import importlib.util
import os
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import uharfbuzz  # type: ignore[import-untyped]

_SUFFIXES = (".ttf", ".otf", ".ttc")
_NOT_PLAIN = ("bold", "italic", "oblique", "light", "thin", "black", "mono", "serif", "emoji")


def own_font(*, bold: bool = False) -> Path:
    """From matplotlib's data, without the time and memory of importing it."""
    spec = importlib.util.find_spec("matplotlib")
    assert spec and spec.origin, "matplotlib is a dependency"
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf" / name


def characters_of(font: Path) -> set[str]:
    try:
        face = uharfbuzz.Face(uharfbuzz.Blob.from_file_path(str(font)))
    except RuntimeError:
        return set()
    # A font of bitmaps, such as coloured emoji, has no outlines to embed.
    has_outlines = {"glyf", "CFF "} & set(face.table_tags)
    return set(map(chr, face.unicodes)) if has_outlines else set()


def cut_down(font: Path, characters: set[str], copy: Path) -> Path:
    wanted = uharfbuzz.SubsetInput()
    wanted.unicode_set.update(set(map(ord, characters)))
    face = uharfbuzz.Face(uharfbuzz.Blob.from_file_path(str(font)))
    copy.write_bytes(uharfbuzz.subset(face, wanted).blob.data)
    return copy


def needs_a_glyph(character: str) -> bool:
    """Joiners, direction marks and variation selectors only steer the shaping."""
    steers = unicodedata.category(character) in ("Cf", "Cc")
    return not steers and "VARIATION SELECTOR" not in unicodedata.name(character, "")


def installed_fonts() -> Iterator[Path]:
    """Plain upright faces first."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 - Path.home() raises without a home
    shared = os.environ.get("XDG_DATA_DIRS") or "/usr/local/share:/usr/share"
    roots = [os.environ.get("XDG_DATA_HOME") or home / ".local/share", *shared.split(":")]
    folders = [*(Path(root, "fonts") for root in roots if root), home / ".fonts"]
    files = {p for folder in folders for p in folder.rglob("*") if p.suffix.lower() in _SUFFIXES}
    yield from sorted(files, key=lambda p: (sum(w in p.name.lower() for w in _NOT_PLAIN), p))
