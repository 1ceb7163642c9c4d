"""From a threshold in dB nHL to the estimated hearing level, in dB eHL."""

import os
from functools import cache
from pathlib import Path
from typing import Annotated

from pydantic import Field

from edge_app.toml_file import Section, read_toml
from edge_app.verdict.search import frequency_hz

_FILE_NAME = "corrections.toml"

_ByFrequency = dict[int, Annotated[float, Field(ge=-40, le=20)]]


class Corrections(Section):
    source: str = Field(min_length=1, max_length=400)
    verified: bool = False
    tone: _ByFrequency = Field(default_factory=dict)
    chirp: _ByFrequency = Field(default_factory=dict)

    def db_for(self, stimulus: str | None) -> float | None:
        if not (stimulus and (hz := frequency_hz(stimulus))):
            return None
        return (self.tone if stimulus.startswith("tone") else self.chirp).get(round(hz))


@cache
def built_in_corrections() -> Corrections:
    return read_toml(Path(__file__).with_name(_FILE_NAME), Corrections)


def site_corrections(folder: Path) -> Corrections:
    """From the data folder, if the site has put its own there."""
    path = folder / _FILE_NAME
    return read_toml(path, Corrections) if os.path.lexists(path) else built_in_corrections()
