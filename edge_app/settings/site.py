"""The `[site]` table: what the clinic chooses."""

from pathlib import Path

from edge_app.text import Section


class SiteSettings(Section):
    """`reference` and `model` are files, relative to the data folder, for the UI's exams."""

    name: str = ""
    reference: Path | None = None
    model: Path | None = None
