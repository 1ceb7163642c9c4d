"""Whether cohort figures are honest on noise, find a real difference, and come quickly."""

import json
import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.stats import mannwhitneyu

from benchmarks.cohorts import bump, chirp_responses, noise_uv, write_cohort
from benchmarks.figure import Figure
from benchmarks.recordings import DATA
from edge_app.cohort.classifiers.classify import FOLDS, METHODS, classify
from edge_app.cohort.compare import compare
from edge_app.cohort.subjects import load_cohort

_NOISE_COHORTS, _SPLITS = 100, 20
# The fewest with which p < 0.05 is as hard to reach as it is with many.
_PERMUTATIONS = 60
# Nielzén's table 2: women and men of each group.
_PAPER = {"control": (25, 15), "adhd": (17, 16), "schizophrenia": (8, 18)}


def run() -> Iterator[Figure]:
    with TemporaryDirectory() as folder:
        yield from paper_size(Path(folder))
        yield from planted(Path(folder))
        yield from noise(Path(folder))


def noise(folder: Path) -> Iterator[Figure]:
    found, spans = {method: [] for method in METHODS}, 0
    for seed in range(_NOISE_COHORTS):
        groups = ["patient"] * 17 + ["control"] * 25
        cohort = load_cohort(write_cohort(folder, noise_uv((42, 2), seed), groups))
        for method in METHODS:
            study = classify(cohort, method=method, control="control", permutations=_PERMUTATIONS)
            found[method].append(study.model.groups["patient"])
        spans += any(s.p_adjusted < 0.05 for s in compare(cohort, permutations=200).spans)
    for method, classifiers in found.items():
        own = np.mean([c.in_sample.balanced_accuracy for c in classifiers])
        new = np.mean([c.cross_validated.balanced_accuracy for c in classifiers])
        what, accuracy = f"{method} on noise", f"{new:.1%} (in-sample {own:.1%})"
        yield Figure(f"{what}: accuracy", "simulated", accuracy, "50 ± 5 %", abs(new - 0.5) <= 0.05)
        yield _false_alarms(what, sum(c.permutation_p < 0.05 for c in classifiers))
    yield _false_alarms("corrected spans on noise", spans)


def _false_alarms(what: str, count: int) -> Figure:
    # A true 5 % gives more than 8 of 100 once in 16 tries.
    measured, target = f"{count} of {_NOISE_COHORTS}", "about 5 % (≤ 8 of 100)"
    return Figure(f"{what}: p < 0.05", "simulated", measured, target, count <= 8)


def planted(folder: Path) -> Iterator[Figure]:
    time_ms, real_uv = chirp_responses(DATA)
    accuracies, ends_ms = {method: [] for method in METHODS}, []
    for seed in range(_SPLITS):
        uv = np.random.default_rng(seed).permutation(real_uv)
        uv[:11] += 0.5 * bump(time_ms, 3, 4)
        groups = ["patient"] * 11 + ["control"] * 11
        cohort = load_cohort(write_cohort(folder, uv, groups, time_ms=time_ms))
        for method in METHODS:
            model = classify(cohort, method=method, control="control", permutations=20).model
            accuracies[method].append(model.groups["patient"].cross_validated.balanced_accuracy)
        raw = [span for span in compare(cohort).spans if span.curve == "raw"]
        ends_ms += [(span.from_ms, span.to_ms) for span in raw[:1] if span.p_adjusted < 0.05]
    source = "real + simulated"
    right = sum(abs(first - 3) < 0.35 and abs(last - 4) < 0.35 for first, last in ends_ms)
    first, last = np.median(ends_ms, axis=0)
    measured = f"{right} of {_SPLITS} splits; median {first:.2f} to {last:.2f} ms"
    yield Figure("0.5 µV at 3 to 4 ms: span", source, measured, "all", right == _SPLITS)
    for method, found in accuracies.items():
        mean, what = np.mean(found), f"0.5 µV at 3 to 4 ms: {method} accuracy"
        yield Figure(what, source, f"{mean:.1%} (worst {min(found):.1%})", "> 85 %", mean > 0.85)


def paper_size(folder: Path) -> Iterator[Figure]:
    """The whole command, files and all, against SciPy's pointwise tests alone."""
    groups = [group for group, counts in _PAPER.items() for _ in range(sum(counts))]
    sexes = "".join("F" * women + "M" * men for women, men in _PAPER.values())
    names = [f"train {train} {side}" for train in range(1, 14) for side in ("left", "right")]
    uv = noise_uv((99, 26), 0, 1760)
    manifest = write_cohort(folder, uv, groups, sexes, time_ms=np.arange(1760) / 176, names=names)
    command = [Path(sys.executable).with_name("wavefive"), "cohort", "classify", manifest]
    options = ["--method", "traits", "--control", "control", "--permutations", "200", "--json"]
    ran = subprocess.run([*command, *options], capture_output=True, check=True)
    assert len(json.loads(ran.stdout)["groups"]) == 2
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    ours_s, peak_mib = used.ru_utime + used.ru_stime, used.ru_maxrss / 1024
    points = np.hstack([uv, (uv[:, ::2] + uv[:, 1::2]) / 2]).reshape(99, -1)
    training = np.arange(99) % FOLDS > 0
    started_s = time.process_time()
    for sex in "FM":
        allowed = training & (np.array(list(sexes)) == sex)
        controls, *patients = (points[allowed & (np.array(groups) == group)] for group in _PAPER)
        for theirs in patients:
            mannwhitneyu(theirs, controls, method="asymptotic")
    scipy_s = (time.process_time() - started_s) * FOLDS * 201
    measured = f"{scipy_s / ours_s:.0f} × ({ours_s:.0f} s of CPU against {scipy_s:.0f} s)"
    what = "traits at the paper's size"
    yield Figure(f"{what}: speed", "simulated", measured, "≥ 10 × SciPy", scipy_s >= 10 * ours_s)
    yield Figure(f"{what}: memory", "simulated", f"{peak_mib:.0f} MiB", "< 1 GiB", peak_mib < 1024)
