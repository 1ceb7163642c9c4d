"""The `[site]` table: what the clinic chooses."""

from pathlib import Path

from edge_app.toml_file import Section


class SiteSettings(Section):
    """Paths are relative to the data folder. `reference` and `model` are for the UI's exams.

    `printer` is a CUPS queue. `plain_screen` draws curves without braille on any terminal.
    `patient_id_system` is the URI of the hospital's patient ids, for FHIR.
    """

    name: str = ""
    reference: Path | None = None
    model: Path | None = None
    reports: Path = Path("reports")
    printer: str | None = None
    plain_screen: bool = False
    patient_id_system: str | None = None
