"""Says which certificates are in use, so that the authority can revoke those before them.

The collector has no access to the authority. It writes a list beside its database, which
`finish-renewals.sh` reads: started by a timer, or by a hook among the collector's certificates.
"""

import os
import sqlite3
import subprocess
import time
from pathlib import Path

from edge_app.fleet.certificate import Certificate
from edge_app.fleet.link import Log
from edge_app.formats.output import whole_file
from wavefive_errors import InputError

LIST_NAME, HOOK_NAME = "certificates-in-use", "on-new-certificate"
_RETRY_S = 60.0


class Renewals:
    def __init__(
        self, database: Path, own: Certificate | None, certificates: Path | None, log: Log
    ) -> None:
        self._list, self._own, self._log = database.absolute().with_name(LIST_NAME), own, log
        self._hook = certificates.absolute() / HOOK_NAME if certificates else None
        self._told, self._retry_at = "", 0.0
        self._running: subprocess.Popen[bytes] | None = None

    def tell(self, db: sqlite3.Connection, *, connected: bool) -> None:
        """A certificate is in use once the broker has let it in."""
        if not (self._own and connected) or self._hook_runs() or time.monotonic() < self._retry_at:
            return
        sql = "SELECT unit, certificate_serial FROM unit_checks WHERE certificate_serial NOTNULL"
        in_use = [("collector", self._own.serial), *db.execute(sql)]
        if (text := "".join(f"{name} {serial}\n" for name, serial in in_use)) == self._told:
            return
        try:
            with whole_file(self._list, replace=True) as draft:
                draft.write_text(text)
            if self._hook and os.access(self._hook, os.X_OK):
                self._running = subprocess.Popen([self._hook, self._list], stdin=subprocess.DEVNULL)
            self._told = text
        except (InputError, OSError) as error:
            self._failed(str(error))

    def close(self) -> None:
        if self._running:
            self._running.wait()

    def _hook_runs(self) -> bool:
        if self._running and (code := self._running.poll()) is not None:
            self._running = None
            if code:
                self._failed(f"{self._hook} ended with {code}.")
        return self._running is not None

    def _failed(self, cause: str) -> None:
        self._log(f"Renewed certificates may not have been revoked yet. {cause}")
        self._told, self._retry_at = "", time.monotonic() + _RETRY_S
