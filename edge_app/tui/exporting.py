"""Reports and exports from the screens."""

import os
import re
import subprocess
import sys
from pathlib import Path

from edge_app.analysis.exam_record import Exam
from edge_app.tui.look import Tone

SUFFIXES = (".csv", ".xlsx", ".json", ".edf", ".npz", ".pdf", ".fhir.json")
_PRINT_TIMEOUT_S = 20


def file_stem(exam: Exam) -> str:
    """An id may hold a slash, or something else that a USB stick's file system refuses."""
    parts = ((exam.patient or "")[:32], exam.started_at[:10], exam.protocol[:20], exam.id[:8])
    return "_".join(re.sub(r"[^\w-]", "_", part) for part in parts if part)


def resolve(path: Path, folder: Path) -> Path:
    return folder / os.path.expanduser(path)  # noqa: PTH111 - Path's raises on an unknown user


def problem_with(path: Path) -> str | None:
    if path.suffix.lower() not in SUFFIXES:
        return f"The name must end in one of {', '.join(SUFFIXES)}."
    if os.path.lexists(path):
        return f"{path} exists already. Choose another name."
    return None


def export(folder: Path, exam_id: str, path: Path, *, replace: bool) -> tuple[str, Tone]:
    """Runs the command, so that its libraries and fonts never stay in the screens' memory."""
    target = str(path.absolute())
    command = [sys.executable, "-P", "-m", "edge_app", "export", exam_id, "-o", target]
    # The child must find this same code.
    code = [os.environ.get("PYTHONPATH"), str(Path(__file__).parents[2])]
    environment = {
        "WAVEFIVE_DATA_DIR": str(folder),
        "PYTHONPATH": os.pathsep.join(filter(None, code)),
    }
    done = _run([*command, *["--force"] * replace], env=os.environ | environment)
    said = done.stderr.splitlines()
    if done.returncode:
        return (said or ["The export failed. Try again."])[-1].removeprefix("Error: "), "error"
    warnings = [line.removeprefix("Warning: ") for line in said if line.startswith("Warning: ")]
    return " ".join([f"Saved as {path}", *warnings]), "warning" if warnings else "good"


def send_to_printer(path: Path, printer: str) -> str | None:
    """Returns what went wrong, if anything did."""
    try:
        done = _run(["lp", "-d", printer, "--", path], timeout=_PRINT_TIMEOUT_S)
    except (OSError, subprocess.TimeoutExpired):
        return "It was not printed: `lp` is missing or did not answer. Check CUPS."
    return f"It was not printed: {done.stderr.strip()}" if done.returncode else None


def _run(
    command: list[str | Path], env: dict[str, str] | None = None, timeout: float | None = None
) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        errors="replace",
        env=env,
        timeout=timeout,
    )
