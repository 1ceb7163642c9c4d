"""The `[storage]` table: how long exams stay on the unit."""

from pydantic import Field

from edge_app.toml_file import Section


class StorageSettings(Section):
    """Without `keep_days`, every exam is kept."""

    keep_days: int | None = Field(default=None, ge=1, le=36_500, strict=True)
