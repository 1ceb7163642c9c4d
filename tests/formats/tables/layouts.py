"""Known traces, written as a table in a random layout with random labels."""

import itertools
import random
from dataclasses import dataclass

import numpy as np

from tests.formats.samples import response_uv

EARS = [("L", "R"), ("LE", "RE"), ("left", "right"), ("Left ear", "Right ear")]
LEVELS = ["{} dB", "{}dB", "{}  dB SPL", "{}dBnHL"]
TONES = [("4 kHz", "8 kHz"), ("4k", "8k"), ("4000Hz", "8000Hz")]
WORDS = [("pre", "post"), ("ch1", "ch2"), ("saline", "kanamycin"), ("day 1", "day 2")]
TIMES = [
    ("time_ms", 1),
    ("Time (s)", 1e-3),
    ("Time", 1),
    ("t", 1e-3),
    ("ms", 1),
    ("Time [us]", 1e3),
]


@dataclass(frozen=True)
class Label:
    ear: int | None
    tone: int | None
    word: int | None
    level_db: int
    run: int | None


class Study:
    """`labels` and `uv` are the truth. `hints` is what a user would have to state."""

    def __init__(self, seed):
        self.random = chance = random.Random(seed)
        pick = chance.choice
        levels_db = [80, 70, 60, 55, 50, 40, 30, 20, 10]
        levels_db = sorted(levels_db[: pick([1, 2, 3, 3, 5, 9])], reverse=chance.random() < 0.5)
        ears, tones, words = (pick([[None], [None], [0, 1]]) for _ in range(3))
        runs = pick([[None], [None], [1, 2]])
        self.labels = [Label(*k) for k in itertools.product(ears, tones, words, levels_db, runs)]
        rate_hz, count = pick([10_000, 20_000, 24_414.0625]), pick([40, 64, 120, 244])
        self.start_ms = pick([0, 0, -2])
        self.time_ms = self.start_ms + np.arange(count) * 1000 / rate_hz
        noise_uv = np.random.default_rng(seed).normal(0, 0.03, (len(self.labels), count))
        self.uv = (pick([1, 8]) * (response_uv(self.time_ms) + noise_uv)).round(4)
        self.spelling = pick(EARS), pick(TONES), pick(WORDS), pick(LEVELS)
        self.time_name, per_ms = pick(TIMES)
        self.times = [float(f"{t * per_ms:.7g}") for t in self.time_ms]
        per_uv = pick([1, 1, 1e-6])
        self.values = [[float(f"{v * per_uv:.7g}") for v in row] for row in self.uv]
        self.timing = {"sample_rate_hz": rate_hz, "start_ms": self.start_ms}
        self.hints, self.says_labels = {}, True
        self.layout = pick(LAYOUTS)
        rows = self.layout(self)
        if chance.random() < 0.2:
            rows = [["ABR study"], [], *rows]
        delimiter, mark = pick([(",", "."), ("\t", "."), (";", ",")])
        cells = ([c if isinstance(c, str) else str(c).replace(".", mark) for c in r] for r in rows)
        self.text = "".join(delimiter.join(row) + "\n" for row in cells)

    def parts(self, label):
        """By the heading that a lab would give each."""
        ears, tones, words, level = self.spelling
        parts = {
            "Ear": label.ear is not None and ears[label.ear],
            "Freq": label.tone is not None and tones[label.tone],
            "Treatment": label.word is not None and words[label.word],
            "Level": level.format(label.level_db),
            "Run": label.run and f"run {label.run}",
        }
        return {key: text for key, text in parts.items() if text}

    def numeric_parts(self, label):
        numbers = {"Level(dB)": label.level_db, "Run": label.run}
        numbers["Freq(Hz)"] = label.tone is not None and 4000 * (label.tone + 1)
        texts = {k: v for k, v in self.parts(label).items() if k in ("Ear", "Treatment")}
        return texts | {key: number for key, number in numbers.items() if number}

    def names(self):
        gap = self.random.choice([" ", " ", "_"])
        return [gap.join(self.parts(label).values()) for label in self.labels]

    def keyed(self):
        """A row for each kind of label: its heading, then its value for each trace."""
        parts = list(map(self.random.choice([self.parts, self.numeric_parts]), self.labels))
        return [[key, *(part[key] for part in parts)] for key in parts[0]]

    def without_times(self):
        self.hints |= self.timing

    def without_labels(self):
        self.says_labels = False


def turned(rows):
    return [list(cells) for cells in itertools.zip_longest(*rows, fillvalue="")]


def named_rows(study):
    return [[name, *row] for name, row in zip(study.names(), study.values, strict=True)]


def a_trace_a_row(study):
    return [[study.time_name, *study.times], *named_rows(study)]


def a_trace_a_column(study):
    return turned(a_trace_a_row(study))


def times_last(study):
    return turned([*named_rows(study), [study.time_name, *study.times]])


def numbered_rows(study):
    counter = [
        study.random.choice(["", "Sample", "Data Pnt", "#"]),
        *range(1, len(study.times) + 1),
    ]
    return turned([counter, *a_trace_a_row(study)])


def two_time_columns(study):
    times, *traces = a_trace_a_row(study)
    name = study.random.choice(["Corrected time", "Latency", "time2", "Adj"])
    shift = 17.3 * (times[2] - times[1])
    return turned([times, [name, *(round(t - shift, 9) for t in times[1:])], *traces])


def x_and_y_pairs(study):
    times = [study.random.choice([study.time_name, "x", ""]), *study.times]
    return turned([column for trace in named_rows(study) for column in (times, trace)])


def labels_over_the_pairs(study):
    lower = study.random.choice([("ms", "uV"), ("x", "y"), ("Time (ms)", "Amplitude")])
    times, columns = study.time_ms.round(5).tolist(), []
    for name, uv in zip(study.names(), study.uv.tolist(), strict=True):
        columns += [[name, lower[0], *times], ["", lower[1], *uv]]
    # Over a lone column of times, a label is a title.
    return turned(columns) if len(columns) > 2 else a_trace_a_column(study)


def labels_above_the_header(study):
    *upper, lower = study.keyed() if study.random.random() < 0.5 else unkeyed(study)
    body = turned([study.times, *study.values])
    if study.random.random() < 0.5:
        return [*upper, lower, [study.time_name], *body]
    texts = [cell if isinstance(cell, str) else f"{lower[0]} {cell}" for cell in lower[1:]]
    return [*upper, [study.time_name, *texts], *body]


def labels_below_the_header(study):
    first, *lower = unkeyed(study)
    return [[study.time_name, *first[1:]], *lower, *turned([study.times, *study.values])]


def unkeyed(study):
    return [["", *row] for row in turned(study.parts(label).values() for label in study.labels)]


def a_header_of_levels(study):
    study.without_labels()
    header = [study.random.choice([study.time_name, ""]), *(k.level_db for k in study.labels)]
    return [header, *turned([study.times, *study.values])]


def columns_without_times(study):
    study.without_times()
    return turned(named_rows(study))


def levels_without_times(study):
    study.without_times()
    study.without_labels()
    return [[label.level_db for label in study.labels], *turned(study.values)]


def bare_numbers(study):
    study.without_labels()
    rows = study.values
    if study.random.random() < 0.5:
        rows = [study.times, *rows]
    else:
        study.without_times()
    return study.random.choice([rows, turned(rows)])


def columns_of_labels(study):
    keys, *labels = turned(study.keyed())
    heads = study.times
    if study.random.random() < 0.6:
        study.without_times()
        form = study.random.choice(["{}", "s{}", "V{}", "Sample {}"])
        heads = [form.format(k) for k in range(len(heads))]
    return [keys + heads, *(a + b for a, b in zip(labels, study.values, strict=True))]


def rows_without_a_header(study):
    study.without_times()
    return named_rows(study)


def a_column_of_levels(study):
    study.without_times()
    study.without_labels()
    return [[k.level_db, *row] for k, row in zip(study.labels, study.values, strict=True)]


LAYOUTS = [
    a_trace_a_column,
    times_last,
    numbered_rows,
    two_time_columns,
    x_and_y_pairs,
    labels_over_the_pairs,
    labels_above_the_header,
    labels_below_the_header,
    a_header_of_levels,
    columns_without_times,
    levels_without_times,
    bare_numbers,
    a_trace_a_row,
    columns_of_labels,
    rows_without_a_header,
    a_column_of_levels,
]
