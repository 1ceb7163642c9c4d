"""What the code offers to other people's programs, as sets of short statements.

`python -m tests.released.surface FILE` freezes them for a release.
"""

import dataclasses
import inspect
import io
import json
import os
import re
import sys
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from importlib.metadata import entry_points
from pathlib import Path
from unittest import mock

import click
import numpy as np

import edge_app
from benchmarks.cohorts import TIME_MS, bump, noise_uv, write_cohort
from edge_app.cli.main import main, wavefive
from edge_app.exam.protocol import Protocol, protocol_files
from edge_app.fleet import messages
from edge_app.formats.hints import Hints
from edge_app.settings import Settings

PROJECT = Path(__file__).parents[2]


def commands(command=wavefive, path="wavefive"):
    context = click.Context(command)
    required = [p.opts[-1] for p in command.params if p.required]
    yield f"{path} requires {required}"
    for param in command.params:
        kind = "flag" if getattr(param, "is_flag", False) else f"{param.nargs} values"
        for name in [*param.opts, *param.secondary_opts]:
            yield f"{path} {name}: {kind}{', repeatable' * param.multiple}"
            yield from (f"{path} {name} {c}" for c in getattr(param.type, "choices", ()))
            if isinstance(param.default, str | int | float):
                yield f"{path} {name} defaults to {param.default!r}"
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            yield from commands(command.get_command(context, name), f"{path} {name}")


def schema(model, path):
    """Keys, their types and choices, and which of them must be given."""
    whole = model.model_json_schema()

    def walk(node, path, within=()):
        if "$ref" in node:
            if node["$ref"] in within:  # a model that holds one of its own kind
                return
            node, within = whole["$defs"][node["$ref"].rpartition("/")[2]], (*within, node["$ref"])
        if "type" in node:
            yield f"{path}: {node['type']}"
        yield from (f"{path} = {value!r}" for value in node.get("enum", ()))
        if "properties" in node:
            yield f"{path} requires {node.get('required', [])}"
        for key, child in node.get("properties", {}).items():
            yield from walk(child, f"{path}.{key}", within)
        for child in node.get("anyOf", ()):
            yield from walk(child, path, within)
        for key in ("items", "additionalProperties"):
            if isinstance(node.get(key), dict):
                yield from walk(node[key], f"{path}[]", within)

    return walk(whole, path)


def settings():
    yield from schema(Settings, "settings")
    # A unit's wiring and privacy rest on the keys it leaves out. Measured values may be corrected.
    for section, values in Settings().model_dump().items():
        for key, value in values.items():
            if isinstance(value, str | int):
                yield f"settings.{section}.{key} defaults to {value!r}"


def protocols():
    yield from (f"built in: {name}" for name in protocol_files())
    yield from schema(Protocol, "protocol")


def mqtt():
    yield messages.COLLECTOR_TOPIC
    yield from (messages.topic("UNIT", kind) for kind in ("exam", "status", "receipt"))
    for model in (messages.ExamMessage, messages.Status, messages.Receipt):
        yield from schema(model, model.__name__)


def python_api():
    for name in edge_app.__all__:
        yield name
        thing = getattr(edge_app, name)
        if inspect.isclass(thing):
            yield from _class(name, thing)
        elif callable(thing):
            yield from _signature(name, thing)
            if inspect.isclass(returned := inspect.signature(thing).return_annotation):
                ours = returned.__module__.startswith("edge_app")
                yield from _members(f"{name}()", returned) if ours else ()
    yield from (line for line in schema(edge_app.Result, "Result") if " requires " not in line)
    yield from (f"read_file({field.name})" for field in dataclasses.fields(Hints))
    time_ms = np.arange(0, 16, 0.05)
    for function in edge_app.mms, edge_app.spectral_features:
        yield from (f"{function.__name__}()[{key}]" for key in function(time_ms, np.sin(time_ms)))


def _class(name, cls):
    if issubclass(cls, Exception):
        yield from (f"{name} is a {base.__name__}" for base in cls.__mro__)
        yield f"{name} exits {cls.exit_code}"
    else:
        yield from _members(name, cls)
    if dataclasses.is_dataclass(cls):
        yield from _signature(name, cls)


def _members(name, cls):
    fields = [f.name for f in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    own = [base for base in cls.__mro__ if base.__module__.startswith("edge_app")]
    members = [*fields, *getattr(cls, "model_fields", ()), *(m for b in own for m in vars(b))]
    yield from (f"{name}.{member}" for member in members if not member.startswith(("_", "model_")))
    for method in ("to_dict", "save", "matches"):
        if inspect.isfunction(function := getattr(cls, method, None)):
            yield from _signature(f"{name}.{method}", function)


def _signature(name, function):
    parameters = inspect.signature(function).parameters.values()
    yield f"{name} requires {[p.name for p in parameters if p.default is p.empty]}"
    for position, p in enumerate(parameters):
        yield f"{name}({p.name})"
        if p.kind is p.POSITIONAL_OR_KEYWORD:
            yield f"{name}({p.name}) at {position}"
        if p.default is None or isinstance(p.default, str | int | float):
            yield f"{name}({p.name}={p.default!r})"


def services():
    """What installed units, their launcher and their service files call."""
    [script] = entry_points(group="console_scripts", name="wavefive")
    yield f"script {script.value}"
    for path in [*PROJECT.glob("systemd/*.service"), *PROJECT.glob("deploy/fleet/*.service")]:
        for line in re.findall(r"^(?:ExecStart|EnvironmentFile)=.*", path.read_text(), re.M):
            yield f"{path.name} {line}"
    for path in [*PROJECT.glob("deploy/**/*.sh"), *PROJECT.glob("edge_app/__main__.py")]:
        yield str(path.relative_to(PROJECT))


def outputs():
    """The exit code of each kind of call, and the keys of the JSON that it prints."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        waves_uv = sum(bump(TIME_MS, t - 0.5, t + 0.5) for t in (1.6, 3.7, 5.6))
        curves_uv = [
            waves_uv + noise_uv((2,), k) + (k > 7) * bump(TIME_MS, 7, 8) for k in range(16)
        ]
        write_cohort(folder, np.array(curves_uv), ["well"] * 8 + ["ill"] * 8)
        (folder / "unit").mkdir()
        (folder / "unit" / "settings.toml").write_text("[board]\nsample_rate_hz = 8000")
        exam_id = ""
        with mock.patch.dict(os.environ, WAVEFIVE_DATA_DIR=str(folder / "unit")):
            for call in CALLS:
                code, printed = _run(call.replace("@", f"{folder}/").replace("ID", exam_id))
                exam_id = exam_id or printed["exam"]["id"]
                yield f"{call}: exit {code}"
                yield from (f"{call}: {key}" for key in _keys(printed, ""))


CALLS = (
    "record --protocol diagnostic --sim adult --seed 1 --sweeps 60 --keep-sweeps --curves",
    "record --protocol screen --sim newborn --seed 1 --sweeps 20",
    "record --protocol threshold --sim restless --seed 1 --sweeps 9 --ear left",
    "record --protocol screen --sim newborn --sim-fault no-audio --ear left",
    "record --protocol diagnostic --sim adult --sim-fault dead-chip",
    "record --protocol diagnostic --sim adult --sim-fault high-impedance",
    "record --protocol diagnostic --sim newborn --level-db 90",
    "record --protocol diagnostic",
    "record --protocol nothing --sim adult",
    "exams",
    "show ID",
    "show nothing",
    "export ID -o @exam.csv",
    "export ID -o @exam.csv --force",
    "export ID -o @s0.csv",
    "protocols",
    "protocols diagnostic",
    "stimulus --protocol diagnostic --sweeps 2 -o @sound.wav",
    "cohort features @manifest.csv -o @features.csv",
    "cohort compare @manifest.csv --by group",
    "cohort reference @manifest.csv --group well -o @reference.json",
    "cohort classify @manifest.csv --method knn --control well --permutations 20 -o @model.json",
    "analyze @s0.csv --reference @reference.json --model @model.json --curves",
    "analyze @nothing.csv",
    "calibrate --sim adult --operator A --stimulus click --left-db 105 --right-db 106",
    "selftest --sim adult --seed 1 --seconds 1",
    "selftest --sim adult --seed 1 --seconds 1 --sim-fault dead-chip",
    "backup -o @backup.zip",
    "restore @backup.zip",
    "sync --broker nonsense --once",
)
# Their keys are data, such as the names of waves that were found.
_OPEN_TABLES = ("rejected_by_reason", "limits", "absent", "norms")


def _run(call):
    out = io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["wavefive", *call.split(), "--json"]),
        redirect_stdout(out),
        redirect_stderr(io.StringIO()),
    ):
        try:
            main()
        except SystemExit as stopped:
            return stopped.code or 0, json.loads(out.getvalue() or "null")


def _keys(value, path):
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            # Whether a wave is marked, or a short exam has spectra, is a result.
            if key not in _OPEN_TABLES and not path.endswith(("waves", "spectral")):
                yield from _keys(item, f"{path}.{key}")


PARTS = {
    part.__name__: part
    for part in (commands, settings, protocols, mqtt, python_api, services, outputs)
}

if __name__ == "__main__":
    frozen = {name: sorted(set(part())) for name, part in PARTS.items()}
    Path(sys.argv[1]).write_text(json.dumps(frozen, indent=0, ensure_ascii=False) + "\n")
