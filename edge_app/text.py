"""Text as people save it, and as it can safely be shown."""

import codecs
import unicodedata

OR_WINDOWS_1252 = "wavefive.cp1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError), "only for decoding"
    if error.encoding != "utf-8":
        return "\ufffd", error.end
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


# Byte by byte, so that a file edited on two systems keeps the letters of both.
codecs.register_error(OR_WINDOWS_1252, _as_windows_1252)


def encoding_of(start: bytes) -> str:
    """By the byte-order mark or UTF-16's zero bytes, else UTF-8. Use it with OR_WINDOWS_1252."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def decode(data: bytes) -> str:
    return data.decode(encoding_of(data[:400]), OR_WINDOWS_1252)


def printable(text: str) -> str:
    """Control characters are shown as escapes, so that they cannot steer the terminal."""
    return "".join(
        repr(c)[1:-1] if unicodedata.category(c) == "Cc" and c != "\n" else c for c in text
    )
