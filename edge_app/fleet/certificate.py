"""The serial number and the end of a certificate, which `ssl` tells only of the other side's."""

import re
import ssl
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple

_PEM = re.compile(f"{ssl.PEM_HEADER}.*?{ssl.PEM_FOOTER}", re.DOTALL)
_VERSION_TAG, _SHORT_TIME_TAG = 0xA0, 0x17


class Certificate(NamedTuple):
    """`serial` is written as OpenSSL's index has it."""

    serial: str
    ends_at: str


def from_pem(text: str) -> Certificate | None:
    """The first of a chain."""
    found = _PEM.search(text)
    return from_der(ssl.PEM_cert_to_DER_cert(found[0])) if found else None


def from_der(der: bytes) -> Certificate | None:
    """Only for a certificate that OpenSSL has accepted. The fields are RFC 5280's, in order."""
    try:
        signed = next(_items(next(_items(der))[1]))[1]
        serial, _, _, validity, *_ = (v for tag, v in _items(signed) if tag != _VERSION_TAG)
        _, (tag, end) = _items(validity)
        century = (b"20" if end < b"50" else b"19") if tag == _SHORT_TIME_TAG else b""
        ends_at = datetime.strptime((century + end).decode(), "%Y%m%d%H%M%SZ")
    except (ValueError, IndexError, StopIteration):
        return None
    # "No end" is written as the year 9999, which a message may not hold.
    ends_at = ends_at.replace(year=min(ends_at.year, 8996), tzinfo=UTC)
    return Certificate((serial.lstrip(b"\0") or b"\0").hex().upper()[:64], ends_at.isoformat())


def _items(der: bytes) -> Iterator[tuple[int, bytes]]:
    while der:
        tag, length, start = der[0], der[1], 2
        if length >= 0x80:
            start += length - 0x80
            length = int.from_bytes(der[2:start])
        yield tag, der[start : start + length]
        der = der[start + length :]
