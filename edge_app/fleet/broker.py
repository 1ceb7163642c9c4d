"""Where the broker is, and how the way there is secured."""

import ipaddress
import ssl
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from edge_app.fleet.certificate import Certificate, from_pem
from wavefive_errors import InputError, WavefiveError

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}


class BrokerError(WavefiveError):
    """The broker or the collector behind it cannot be reached, or refuses."""

    exit_code = 3


@dataclass(frozen=True)
class Broker:
    url: str
    host: str
    port: int
    tls: ssl.SSLContext | None
    certificate: Certificate | None = None


def is_loopback(host: str) -> bool:
    """By its spelling alone: what a name resolves to can change after the check."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def find_broker(url: str, certificates: Path, *, allow_plain: bool = False) -> Broker:
    """Nothing here touches the network."""
    scheme, host, port = _split(url.strip())
    if scheme == "mqtt" and not (allow_plain or is_loopback(host)):
        raise InputError(
            f"{url} would carry results unencrypted to another machine. Use mqtts://, or, on a "
            "network that you trust, set `allow_plain_mqtt = true` under [fleet] in settings.toml."
        )
    if scheme == "mqtt":
        return Broker(url, host, port, None)
    tls, own = _tls(certificates), certificates / "client.crt"
    return Broker(
        url, host, port, tls, from_pem(own.read_text("latin-1")) if own.exists() else None
    )


def _split(url: str) -> tuple[str, str, int]:
    if "@" in url:
        raise InputError("The broker's URL holds a user name. Remove it: certificates log in.")
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
        plain = parts.path in ("", "/") and not parts.query and len(host.split()) == 1
        if parts.scheme in _DEFAULT_PORTS and plain and port != 0:
            return parts.scheme, host, port or _DEFAULT_PORTS[parts.scheme]
    except ValueError:
        pass
    raise InputError(
        f"{url!r} is not a broker's URL. Write mqtts://host:port, or mqtt://127.0.0.1:port for "
        "a broker on this machine."
    )


def _tls(folder: Path) -> ssl.SSLContext:
    """With `ca.crt`, only that authority is trusted; otherwise the system's are."""
    authority, certificate, key = (folder / name for name in ("ca.crt", "client.crt", "client.key"))
    try:
        context = ssl.create_default_context(cafile=authority if authority.exists() else None)
        if certificate.exists() or key.exists():
            # An empty password, so that an encrypted key fails and does not prompt.
            context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        raise InputError(
            f"Cannot use ca.crt, client.crt and client.key in {folder}: {error.strerror}. Copy "
            "them again from the server, readable by the user who runs wavefive."
        ) from error
    return context
