"""Writes a result as any type of file, with what only the store knows of its exam."""

from functools import partial
from pathlib import Path

from edge_app.analysis.result import Result
from edge_app.formats import limits
from edge_app.formats.exports.writer import TYPES, check_type, export
from edge_app.formats.output import check_target
from edge_app.pathway.rules import load_rules
from edge_app.report import fhir, patient_wording
from edge_app.settings import load_settings
from edge_app.store.store import Store
from wavefive_errors import InputError


def write_exam(result: Result, path: Path, data_dir: Path, *, replace: bool) -> list[str]:
    """Returns warnings."""
    suffix = check_type(path, (*TYPES, ".pdf"))
    if path.name.lower().endswith(fhir.SUFFIX):
        suffix = fhir.SUFFIX
    check_target(path, replace=replace)
    if suffix not in (".npz", ".pdf", fhir.SUFFIX):
        export(result, path, replace=replace)
    elif result.exam is None:
        raise InputError(f"Only an exam can be written as {suffix}. Use .csv, .xlsx or .json.")
    elif suffix == ".npz":
        with Store(data_dir) as store:
            sweeps = partial(store.sweeps.blocks, result.exam.id)
            export(result, path, sweeps=sweeps, replace=replace)
    else:
        return _for_the_record(result, path, data_dir, suffix, replace=replace)
    if path.stat().st_size > limits.MOST_BYTES:
        return ["The file is whole, but over the 256 MiB that `wavefive analyze` reads."]
    return []


def _for_the_record(
    result: Result, path: Path, data_dir: Path, suffix: str, *, replace: bool
) -> list[str]:
    """The exam is taken as it is stored now: it may have been amended since `result` was made."""
    assert result.exam
    with Store(data_dir) as store:
        exam, patient = store.exam(result.exam.id), store.patient(result.exam.id)
        next_step = patient_wording.next_step(store, exam)
    result, site = result.model_copy(update={"exam": exam}), load_settings(data_dir).site
    if suffix == fhir.SUFFIX:
        rules, system = load_rules(data_dir), site.patient_id_system
        fhir.write_bundle(result, path, rules, next_step, id_system=system, replace=replace)
        return []
    from edge_app.report.pdf import write_report

    return write_report(
        result, patient, path, site_name=site.name, next_step=next_step, replace=replace
    )
