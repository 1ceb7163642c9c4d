"""Whether the `microphonic` protocol tells a cochlea that rings from the earphone's artefact."""

from collections import Counter

from benchmarks.figure import Figure
from benchmarks.virtual import examine
from firmware_bridge.simulation import Simulation

# The rule was settled on seeds under 10.
SEEDS = range(7000, 7020)
_WORDS = {True: "found", False: "not found", None: "not told"}


def open_runs(patient, *faults):
    return [
        examine("microphonic", Simulation(patient, seed, faults=frozenset(faults)), 8000)
        for seed in SEEDS
    ]


def tally(words):
    return ", ".join(f"{count} {word}" for word, count in Counter(words).most_common())


def figures(who, traces, target, allowed):
    found = [trace.microphonic.present for trace in traces]
    met = found.count(True) in allowed
    yield Figure(f"Microphonic, {who}", "simulated", tally(map(_WORDS.get, found)), target, met)
    yield Figure(f"Neural waves, {who}", "simulated", tally(trace.response for trace in traces))


def run():
    traces = open_runs("neuropathy")
    yield from figures("neuropathy", traces, "at least 19 of 20 found", (19, 20))
    if sizes_uv := [t.microphonic.amplitude_uv for t in traces if t.microphonic.present]:
        yield Figure("Its size", "simulated", f"{min(sizes_uv):.2f}–{max(sizes_uv):.2f} µV")
    traces = open_runs("deaf", "stimulus-artifact")
    yield from figures("deaf with stimulus artefact", traces, "none of 20 found", (0,))
