"""Protocols: validated TOML files that say what to play and how to average."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from edge_app.toml_file import Section, read_toml
from edge_app.verdict.terms import Goal
from stimuli.levels import LevelScale
from stimuli.sounds import STANDARD_CLICK_US
from stimuli.trains import Polarity
from wavefive_errors import InputError

MOST_SWEEPS = 100_000
_BUILT_IN = Path(__file__).parent / "protocols"
_FIRST_IN_LIST = ("screen", "diagnostic", "threshold", "audiogram", "microphonic")

_Name = Annotated[str, Field(min_length=1, max_length=60)]
_AudioHz = Annotated[float, Field(ge=50, le=20_000)]
_LevelDb = Annotated[float, Field(ge=-30, le=150)]


class MaskerSpec(Section):
    position: Literal["forward", "backward"]
    level_db: _LevelDb
    duration_ms: float = Field(ge=1, le=150)
    gap_ms: float = Field(ge=1, le=200)


class StimulusSpec(Section):
    """`noise_db` is white noise in the other ear. It and a masker's level are in dB SPL."""

    kind: Literal["click", "chirp", "tone"] = "click"
    level_db: _LevelDb
    level_scale: LevelScale = "nHL"
    polarity: Polarity = "alternating"
    rate_hz: float | None = Field(default=None, ge=1, le=100)
    interval_ms: float | None = Field(default=None, ge=10, le=1000)
    jitter_ms: float = Field(default=0, ge=0, le=100)
    duration_us: float = Field(STANDARD_CLICK_US, ge=40, le=1000)
    ramp_us: float = Field(default=23, ge=0, le=500)
    frequency_hz: Literal[500, 1000, 2000, 4000] = 1000
    band_hz: Literal[500, 1000, 2000, 4000] | None = None
    high_pass_hz: _AudioHz | None = None
    low_pass_hz: _AudioHz | None = None
    noise_db: _LevelDb | None = None
    masker: MaskerSpec | None = None
    clamped: bool = False

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.rate_hz is None) == (self.interval_ms is None):
            raise ValueError("a stimulus needs `rate_hz` or `interval_ms`. Give one, not both.")
        if self.ramp_us > self.duration_us:
            raise ValueError("`ramp_us` is longer than `duration_us`. Shorten it.")
        if self.band_hz and self.kind != "chirp":
            raise ValueError('`band_hz` is for a chirp. Add kind = "chirp", or leave it out.')
        if (self.high_pass_hz or 0) >= (self.low_pass_hz or float("inf")):
            raise ValueError("the stimulus's `high_pass_hz` must be below its `low_pass_hz`.")
        return self

    @property
    def mean_interval_ms(self) -> float:
        return self.interval_ms or 1000 / (self.rate_hz or 1)


class StepSpec(StimulusSpec):
    """One train. What it leaves out is taken from the protocol's `[stimulus]`."""

    name: _Name


class RecordingSpec(Section):
    """A sweep beyond ± `reject_uv` on either electrode is left out."""

    high_pass_hz: float = Field(default=100, ge=1, le=1000)
    low_pass_hz: float = Field(default=3000, ge=200, le=10_000)
    high_pass_order: int = Field(default=1, ge=1, le=4)
    low_pass_order: int = Field(default=2, ge=1, le=4)
    epoch_ms: float = Field(default=15, ge=8, le=100)
    reject_uv: float = Field(default=50, gt=0)
    average: Literal["weighted", "plain"] = "weighted"
    contralateral: bool = True

    @model_validator(mode="after")
    def _is_a_band(self) -> Self:
        if self.high_pass_hz >= self.low_pass_hz:
            raise ValueError("the recording's `high_pass_hz` must be below its `low_pass_hz`.")
        return self


class ImpedanceSpec(Section):
    limit_kohm: float = Field(default=10, gt=0, le=100)
    check_after: bool = False


class SearchSpec(Section):
    """It ends with a response and none at most `gap_db` under it, or one at the discharge level."""

    lowest_db: _LevelDb = 0
    highest_db: _LevelDb = 85
    step_db: float = Field(default=5, ge=1, le=20)
    gap_db: float | None = Field(default=None, ge=1, le=20)
    discharge_ehl_db: float | None = Field(default=None, ge=0, le=50)

    @property
    def bracket_db(self) -> float:
        return max(self.gap_db or 0, self.step_db)


class Protocol(Section):
    """`goal` says when a step ends: at its `sweeps`, at a verdict, or at each level's answer.

    With `together`, the ears and the steps play at once, each as a train with its own random times.
    """

    name: _Name
    description: str = ""
    goal: Goal = "average"
    population: Literal["adult", "newborn"] | None = None
    binaural: bool = False
    together: bool = False
    sweeps: int = Field(default=MOST_SWEEPS, ge=1, le=MOST_SWEEPS)
    max_seconds: float | None = Field(default=None, ge=1, le=7200)
    overtime_seconds: float = Field(default=0, ge=0, le=7200)
    stimulus: StimulusSpec
    steps: list[StepSpec] = Field(default=[], max_length=100)
    recording: RecordingSpec = RecordingSpec()
    impedance: ImpedanceSpec = ImpedanceSpec()
    search: SearchSpec = SearchSpec()

    @property
    def clamps(self) -> bool:
        return any(step.clamped for step in self.steps) if self.steps else self.stimulus.clamped

    @model_validator(mode="before")
    @classmethod
    def _steps_inherit(cls, table: Any) -> Any:
        shared, steps = table.get("stimulus"), table.get("steps")
        if not isinstance(shared, dict) or not isinstance(steps, list):
            return table
        return table | {"steps": [_inherit(shared, s) if isinstance(s, dict) else s for s in steps]}

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if "sweeps" not in self.model_fields_set and self.max_seconds is None:
            raise ValueError("nothing ends the recording. Give `sweeps` or `max_seconds`.")
        if len({step.name for step in self.steps}) < len(self.steps):
            raise ValueError("two steps have the same name. Rename one.")
        if self.goal == "screen" and (self.binaural or self.steps):
            raise ValueError(
                "a screening gives a verdict on one stimulus to one ear at a time. "
                "Remove `binaural` and `[[steps]]`."
            )
        stimuli: list[StimulusSpec] = [*self.steps] or [self.stimulus]
        if self.together and (
            self.binaural or any(s.masker or s.noise_db is not None for s in stimuli)
        ):
            raise ValueError(
                "`together` gives each ear trains of its own. "
                "Remove `binaural`, `masker` and `noise_db`."
            )
        if self.clamps and (self.together or self.goal != "average"):
            raise ValueError(
                "a clamped tube is a control for one plain average. Remove `goal` and `together`."
            )
        if self.search.lowest_db > self.search.highest_db:
            raise ValueError("the search's `lowest_db` is above its `highest_db`. Swap them.")
        return self


def _inherit(shared: dict[str, Any], step: dict[str, Any]) -> dict[str, Any]:
    timing = {"rate_hz", "interval_ms"}
    replaced = timing if timing & step.keys() else set()
    return {key: value for key, value in shared.items() if key not in replaced} | step


def protocol_files(data_dir: Path | None = None) -> dict[str, Path]:
    """The built-in protocols, then the site's own from `protocols/` in the data folder."""
    built_in = {path.stem: path for path in sorted(_BUILT_IN.glob("*.toml"))}
    own = sorted((data_dir / "protocols").glob("*.toml")) if data_dir else []
    files = {name: built_in[name] for name in _FIRST_IN_LIST} | built_in
    return files | {path.stem: path for path in own if path.stem not in built_in}


def load_protocol(name_or_file: str | Path, data_dir: Path | None = None) -> Protocol:
    files = protocol_files(data_dir)
    name = str(name_or_file)
    if path := files.get(name) or files.get(name.strip().lower()):
        return read_toml(path, Protocol)
    if os.path.lexists(name):
        return read_toml(Path(name), Protocol)
    raise InputError(
        f"There is no protocol or file {name!r}. Choose {', '.join(files)}, or a TOML file."
    )
