"""The `[fleet]` table: where results go, and what may leave the unit."""

from edge_app.toml_file import Section


class FleetSettings(Section):
    broker: str | None = None
    allow_plain_mqtt: bool = False
    send_notes: bool = False
    send_patient_id: bool = False
