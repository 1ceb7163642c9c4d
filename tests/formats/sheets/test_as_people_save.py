"""A table, a SmartEP export, a manifest, a protocol and settings, saved in many ways."""

import re

import numpy as np
import pytest

from edge_app.cohort.manifest import read_manifest
from edge_app.exam.protocol import load_protocol
from edge_app.formats.sheets.opening import read_rows
from edge_app.settings import load_settings
from tests.formats.samples import joined, smartep_rows, table_rows, workbook
from wavefive_errors import InputError


def each(rows, change):
    return [[change(cell) for cell in row] for row in rows]


def commas(rows):
    return each(rows, lambda cell: str(cell).replace(".", ",") if type(cell) is float else cell)


def titled(rows):
    return [["Study 7, µV"], ["Exported", "21.12.2026 10:32"], [], *rows]


def spaced(rows):
    return [row for one in rows for row in (one, ["", " ", ""])]


WAYS = {
    "byte-order mark": lambda rows: joined(rows).encode("utf-8-sig"),
    "UTF-16": lambda rows: joined(rows, "\t", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda rows: joined(rows).encode("utf-16-be"),
    "Windows-1252": lambda rows: joined(rows, end="\r\n").encode("cp1252"),
    "two encodings": lambda rows: joined(rows).encode().replace("ë".encode(), b"\xeb", 1),
    "CR": lambda rows: joined(rows, end="\r"),
    "CR CR LF": lambda rows: joined(rows, end="\r\r\n"),
    "no last line end": lambda rows: joined(rows).rstrip(),
    "tabs": lambda rows: joined(rows, "\t"),
    "semicolons": lambda rows: joined(rows, ";"),
    "semicolons and decimal commas": lambda rows: joined(commas(rows), ";"),
    "tabs and decimal commas": lambda rows: joined(commas(rows), "\t"),
    "quoted decimal commas": lambda rows: joined(each(commas(rows), lambda cell: f'"{cell}"')),
    "sep= line": lambda rows: "sep=;\n" + joined(rows, ";"),
    "title rows": lambda rows: joined(titled(rows)),
    "empty rows": lambda rows: joined(spaced(rows)),
    "stray spaces": lambda rows: joined(each(rows, lambda cell: f" {cell}\u00a0\t")),
    "a delimiter at the end": lambda rows: joined(rows, end=",\n"),
    "capitals": lambda rows: joined([each(rows[:1], lambda c: str(c).upper())[0], *rows[1:]]),
    "XLSX": workbook,
    "XLSX of text": lambda rows: workbook(each(commas(rows), str)),
    "XLSX with a cover sheet": lambda rows: workbook([["Notes"]], titled(rows)),
    "all at once": lambda rows: joined(spaced(titled(commas(rows))), " ; ", "\r").encode("cp1252"),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("rows", [table_rows, smartep_rows])
def test_curves_are_those_of_the_clean_file(read, rows, way):
    clean, again = read(joined(rows())).traces, read(WAYS[way](rows())).traces
    assert len(again) == len(clean)
    for a, b in zip(again, clean, strict=True):
        assert (a.name.lower(), a.level_db, a.rate_hz) == (b.name.lower(), b.level_db, b.rate_hz)
        assert np.array_equal([a.time_ms, a.uv], [b.time_ms, b.uv])


@pytest.mark.parametrize("way", WAYS)
def test_a_manifest_is_that_of_the_clean_file(saved, way):
    rows = [["file", "subject", "group", "sex"]]
    rows += [[saved("x", f"{k}.csv").name, f"Zoë {k}", "control", "female"] for k in range(4)]
    clean, again = (read_manifest(saved(data)) for data in (joined(rows), WAYS[way](rows)))
    assert [(e.file, e.subject, e.group, e.sex) for e in again] == [
        (e.file, e.subject, e.group, e.sex) for e in clean
    ]


@pytest.mark.parametrize("rows", [table_rows, smartep_rows])
def test_decimal_commas_between_commas_are_refused(read, rows):
    with pytest.raises(InputError, match=r"decimal commas|values, not"):
        read(joined(commas(rows())))


def test_rows_keep_their_numbers_in_the_file(saved):
    assert read_rows(saved('a,b\n\n"two\nlines", c ,,\n,\nd\n')) == [
        (1, ["a", "b"]),
        (3, ["two\nlines", "c"]),
        (6, ["d"]),
    ]


PROTOCOL = """name = "Zoë"
sweeps = 500
binaural = true

[stimulus]
kind = "chirp"
level_db = 60
level_scale = "nHL"
rate_hz = 21.1

[[steps]]
name = "Loud"
polarity = "rarefaction"
"""
TOML_WAYS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Windows-1252": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "CR": lambda text: text.replace("\n", "\r"),
    "empty lines and spaces": lambda text: text.replace("\n", " \n\n\t").replace(" = ", "\u00a0= "),
    "keys in capitals": lambda text: re.sub(r"(?m)^[\[\w]+", lambda key: key[0].upper(), text),
    "keywords in capitals": lambda text: re.sub(
        "chirp|nHL|rare|true", lambda w: w[0].upper(), text
    ),
    "decimal comma": lambda text: text.replace("21.1", "21,1"),
    "curly quotes": lambda text: re.sub('"(.*)"', r"“\1”", text),
}


@pytest.mark.parametrize("way", TOML_WAYS)
def test_a_protocol_is_that_of_the_clean_file(saved, way):
    clean = load_protocol(saved(PROTOCOL))
    assert load_protocol(saved(TOML_WAYS[way](PROTOCOL))) == clean


@pytest.mark.parametrize("way", TOML_WAYS)
def test_settings_are_those_of_the_clean_file(saved, way):
    path = saved(TOML_WAYS[way]('[site]\nname = "Zoë 1,5"\n'), "settings.toml")
    assert load_settings(path.parent).site.name == "Zoë 1,5"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PROTOCOL.replace("500", "1,500"), "line 2: the comma may mark decimals or thousands"),
        ("SWEEPS = 9\n" + PROTOCOL, "`sweeps` is given twice"),
        ("My protocol\n" + PROTOCOL, "at line 1"),
        (PROTOCOL + "#" * 2**20, "limit of 1 MiB"),
        ("a = " + "[" * 5000, "nested too deeply"),
    ],
    ids=["thousands", "twice", "title", "huge", "deep"],
)
def test_an_unclear_protocol_is_refused_with_the_cause(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        load_protocol(saved(text))
