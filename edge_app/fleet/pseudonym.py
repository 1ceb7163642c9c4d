"""The name that a patient has outside the unit."""

import hmac
import unicodedata
from pathlib import Path

from edge_app.text import decode
from wavefive_errors import InputError

KEY_FILE = "pseudonym.key"
_SHORTEST_KEY = 32


def pseudonym(key: bytes, patient_id: str) -> str:
    """Case counts, as in all that was ever sent. The store keeps a baby to one spelling."""
    text = unicodedata.normalize("NFC", patient_id.strip())
    return hmac.new(key, text.encode(), "sha256").hexdigest()[:32]


def read_key(path: Path) -> bytes:
    key = decode(path.read_bytes()).strip()
    if len(key) < _SHORTEST_KEY:
        raise InputError(
            f"{path} has fewer than {_SHORTEST_KEY} characters, so its pseudonyms could be "
            "guessed. Copy the site's key there again."
        )
    return key.encode()
