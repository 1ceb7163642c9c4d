"""Whatever is done to a file, the answer is a result in strict JSON or a clear error."""

import io
import json
import re
import subprocess
import sys
import zipfile
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.recordings import read_traces
from edge_app.analysis.analyzer import analyze
from edge_app.formats.exports.writer import TYPES, export
from tests.formats import samples
from tests.formats.samples import FOREIGN, joined, npz, sample
from wavefive_errors import InputError

KINDS = [*FOREIGN, *TYPES]
WILD = [b"", b"0", b"-1", b"nan", b"inf", b"1e308", b"1e-308", b"99999999", b"1e9", b"1,234", b'"']


@cache
def whole(kind):
    if kind in FOREIGN:
        return sample(kind)
    with TemporaryDirectory() as folder:
        (path := Path(folder, f"a{kind}")).write_bytes(npz())
        kept = [(samples.sweeps_uv(4), np.ones(4))]
        export(analyze(read_traces(path)), path, sweeps=lambda _: kept, replace=True)
        return path.read_bytes()


def assert_read_or_clearly_refused(path):
    try:
        result = analyze(read_traces(path))
    except InputError as error:
        message = str(error)
    else:
        assert json.loads(json.dumps(result.to_dict(curves=True), allow_nan=False))["traces"]
        return
    assert re.fullmatch(r"[^\n]{10,500}\. [^\n]{5,300}\.", message), "a cause, then a remedy"


def assert_result_or_clear_error(data):
    with TemporaryDirectory() as folder:
        (path := Path(folder, "file")).write_bytes(data)
        assert_read_or_clearly_refused(path)


def damage(data, how, where, wild):
    # Cubed, so that the header gets its share.
    at = int(where**3 * len(data))
    if how == "cut":
        return data[: int(where * len(data))]
    if how == "bytes":
        return data[:at] + bytes([at * 37 % 256]) + data[at + 1 :]
    if how == "hole":
        return data[:at] + data[at + 1 + at % 90 :]
    number = re.compile(rb"-?\d[\d.]*").search(data, at)
    if number is None:
        return data
    padded = wild.ljust(len(number[0]))
    return (
        data[: number.start()]
        + padded
        + data[number.start() + len(padded if how == "over" else number[0]) :]
    )


def damage_inside(data, *how):
    """A member is damaged and packed again, so that the checksum does not catch it."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
        chosen = old.namelist()[int(how[1] * 9973) % len(old.namelist())]
        for name in old.namelist():
            new.writestr(name, damage(old.read(name), *how) if name == chosen else old.read(name))
    return packed.getvalue()


HOW = st.tuples(
    st.sampled_from(["cut", "bytes", "hole", "number", "over"]),
    st.integers(0, 9999).map(lambda k: k * 0.6180339887 % 1),
    st.sampled_from(WILD),
)


@pytest.mark.parametrize("kind", KINDS)
@given(how=HOW, inside=st.booleans())
def test_a_damaged_file_gives_a_result_or_a_clear_error(kind, how, inside):
    data = whole(kind)
    assert_result_or_clear_error(
        (damage_inside if inside and data[:2] == b"PK" else damage)(data, *how)
    )


@given(
    count=st.sampled_from([2, 3, 5, 17, 300]),
    start_ms=st.sampled_from([-1e300, -9e4, -5, 0, 14.9, 9e4]),
    step_ms=st.sampled_from([1e-300, 2.1e-4, 0.05, 3.9, 1e300]),
    size_uv=st.sampled_from([0, 1e-300, 1e-25, 1, 2e6, 1e307]),
)
def test_extreme_numbers_give_a_result_or_a_clear_error(count, start_ms, step_ms, size_uv):
    uv = size_uv * np.random.default_rng(count).normal(size=(40, count))
    rows = zip(start_ms + step_ms * np.arange(count), *uv[:2], strict=True)
    assert_result_or_clear_error(joined([["time_ms", "a uV", "b uV"], *rows]).encode())
    assert_result_or_clear_error(npz(sweeps_uv=uv, start_ms=start_ms, sample_rate_hz=1e3 / step_ms))


def long_table(samples_count):
    return "time_ms,a\n" + joined((k / 20, k % 7) for k in range(samples_count))


def packed_zeros():
    with zipfile.ZipFile(
        data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        for name in range(257):
            archive.writestr(f"{name}.npy", bytes(2**20))
    return data.getvalue()


def many_stimuli():
    trigger = np.resize(np.arange(20) == 5, 251 * samples.RATE_HZ).astype(float)
    return samples.recording(0 * trigger, trigger)


PAST_LIMITS = {
    "long table": (lambda: long_table(65_537), "65,536 samples"),
    "wide table": (
        lambda: joined([["time_ms", *range(10_001)], *([k] * 10_002 for k in range(3))]),
        "10,000 traces",
    ),
    "endless line": (lambda: "1," * 3_000_000, "10,000 traces"),
    "long SmartEP": (lambda: sample("smartep") + b"1,0\n" * 65_536, "65,536 samples"),
    "BioSig records": (lambda: sample("biosig") + b"Record Number: 2\n" * 10_000, "10,000 traces"),
    "BioSig points": (lambda: sample("biosig").replace(b"s: 300", b"s: 65537"), "65,536 samples"),
    "long JSON": (
        lambda: json.dumps({"traces": [{"curve": {"uv": [0] * 65_537}}]}),
        "65,536 samples",
    ),
    "many sweeps": (lambda: npz(sweeps_uv=np.zeros((100_001, 2), "i1")), "100,000 sweeps"),
    "long sweeps": (lambda: npz(sweeps_uv=np.zeros((2, 65_537), "i1")), "65,536 samples"),
    "many stimuli": (many_stimuli, "100,000 sweeps"),
    "unpacked": (packed_zeros, "256 MiB"),
}


@pytest.mark.parametrize("kind", PAST_LIMITS)
def test_input_past_a_limit_is_refused_and_the_limit_named(read, kind):
    make, limit = PAST_LIMITS[kind]
    with pytest.raises(InputError, match=limit):
        read(make())


def test_input_at_the_limit_is_read(read):
    assert len(read(long_table(65_536)).traces[0].uv) == 65_536


def test_a_huge_file_is_refused_before_scipy_is_loaded(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(256 * 2**20 + 1)
    command = [sys.executable, "-X", "importtime", "-m", "edge_app", "analyze", path]
    ran = subprocess.run(command, capture_output=True, text=True)
    assert (ran.returncode, "limit of 256 MiB" in ran.stderr) == (2, True)
    assert "scipy" not in ran.stderr
