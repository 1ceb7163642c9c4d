"""The `[site]` table: what the clinic chooses."""

from pathlib import Path

from pydantic import Field

from edge_app.toml_file import Section


class SiteSettings(Section):
    """Paths are relative to the data folder. `reference` and `model` are for the UI's exams.

    `printer` is a CUPS queue. `plain_screen` draws curves without braille on any terminal.
    `patient_id_system` is the URI of the hospital's patient ids, for FHIR.
    `scanner_gap_ms` is the longest that the barcode reader takes between two characters.
    """

    name: str = ""
    reference: Path | None = None
    model: Path | None = None
    reports: Path = Path("reports")
    printer: str | None = None
    plain_screen: bool = False
    patient_id_system: str | None = None
    shift_hours: float = Field(default=12, gt=0, le=168)
    scanner_gap_ms: float = Field(default=50, ge=10, le=300)
