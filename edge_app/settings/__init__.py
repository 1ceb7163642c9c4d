"""`settings.toml`, in the unit's data folder."""

import os
from pathlib import Path

import platformdirs

from edge_app.settings.board import BoardSettings
from edge_app.settings.fleet import FleetSettings
from edge_app.settings.site import SiteSettings
from edge_app.settings.storage import StorageSettings
from edge_app.toml_file import Section, read_toml


class Settings(Section):
    board: BoardSettings = BoardSettings()
    site: SiteSettings = SiteSettings()
    fleet: FleetSettings = FleetSettings()
    storage: StorageSettings = StorageSettings()


def data_dir() -> Path:
    chosen = os.environ.get("WAVEFIVE_DATA_DIR")
    return Path(chosen).expanduser() if chosen else platformdirs.user_data_path("wavefive")


def load_settings(folder: Path) -> Settings:
    path = folder / "settings.toml"
    return read_toml(path, Settings) if os.path.lexists(path) else Settings()
