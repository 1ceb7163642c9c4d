"""Writes a result as any type of file, with what only the store knows of its exam."""

from functools import partial
from pathlib import Path

from edge_app.analysis.result import Result
from edge_app.formats import limits
from edge_app.formats.exports.writer import TYPES, check_type, export
from edge_app.formats.output import check_target
from edge_app.settings import load_settings
from edge_app.store.store import Store
from wavefive_errors import InputError


def write_exam(result: Result, path: Path, data_dir: Path, *, replace: bool) -> list[str]:
    """Returns warnings."""
    suffix = check_type(path, (*TYPES, ".pdf"))
    check_target(path, replace=replace)
    if suffix not in (".npz", ".pdf"):
        export(result, path, replace=replace)
    elif result.exam is None:
        raise InputError(f"Only an exam can be written as {suffix}. Use .csv, .xlsx or .json.")
    elif suffix == ".npz":
        with Store(data_dir) as store:
            sweeps = partial(store.sweeps.blocks, result.exam.id)
            export(result, path, sweeps=sweeps, replace=replace)
    else:
        from edge_app.report.pdf import write_report

        with Store(data_dir) as store:
            patient = store.patient(result.exam.id)
        site_name = load_settings(data_dir).site.name
        return write_report(result, patient, path, site_name=site_name, replace=replace)
    if path.stat().st_size > limits.MOST_BYTES:
        return ["The file is whole, but over the 256 MiB that `wavefive analyze` reads."]
    return []
