"""Kept single sweeps, in blocks of little-endian float32."""

from collections.abc import Iterator

import numpy as np

from edge_app.store.database import Connection


class KeptSweeps:
    """`position` is the place of the sweeps' trace in its exam."""

    def __init__(self, connection: Connection) -> None:
        self._db = connection

    def add(self, exam_id: str, position: int, uv: np.ndarray, polarities: np.ndarray) -> None:
        self._db.rows(
            "INSERT INTO sweep_blocks (exam_id, position, polarities, uv) VALUES (?, ?, ?, ?)",
            exam_id,
            position,
            polarities.astype("i1").tobytes(),
            uv.astype("<f4").tobytes(),
        )

    def count(self, exam_id: str, position: int) -> int:
        sql = (
            "SELECT total(length(polarities)) FROM sweep_blocks WHERE exam_id = ? AND position = ?"
        )
        return int(self._db.rows(sql, exam_id, position)[0][0])

    def blocks(self, exam_id: str, position: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The accepted sweeps × samples in µV and their polarities, in recorded order."""
        sql = "SELECT number FROM sweep_blocks WHERE exam_id = ? AND position = ? ORDER BY number"
        for (number,) in self._db.rows(sql, exam_id, position):
            [(polarities, uv)] = self._db.rows(
                "SELECT polarities, uv FROM sweep_blocks WHERE number = ?", number
            )
            yield (
                np.frombuffer(uv, "<f4").reshape(len(polarities), -1),
                np.frombuffer(polarities, "i1"),
            )
