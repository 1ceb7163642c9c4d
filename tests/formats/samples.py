"""Small files in each format, all of one made-up response, with identities in their headers."""

import io
import struct
from functools import cache

import edfio
import numpy as np
import openpyxl

NAME, ID, BORN = "Zofia Quillfeather", "MRN7734901", "11/23/1987"
TIME_MS = np.arange(300) * 0.05


def response_uv(time_ms):
    peaks = ((1.6, 0.25), (3.7, 0.3), (5.6, 0.45))
    uv = sum(size * np.exp(-0.5 * ((time_ms - at) / 0.25) ** 2) for at, size in peaks)
    return uv - 0.3 * np.exp(-0.5 * ((time_ms - 6.8) / 0.5) ** 2)


UV = response_uv(TIME_MS).round(4) + 0.0
NOISE_UV = np.random.default_rng(1).normal(0, 0.02, len(UV)).round(4)


def joined(rows, delimiter=",", end="\n"):
    return "".join(delimiter.join(map(str, row)) + end for row in rows)


def table_rows():
    numbers = zip(TIME_MS.round(2).tolist(), UV.tolist(), (UV / 2).tolist(), strict=True)
    return [["time_ms", "Zoë 80 dB", "Zoë 60 dB"], *map(list, numbers)]


def smartep_rows(padding=40):
    header = {
        "Identifier:": ID,
        "Comment:": NAME,
        "Ear:": "L",
        "Channel:": 1,
        "Intensity:": 70,
        "Stim. Rate:": 37.1,
        "Sweeps:": 1000,
        "Artifacts:": 3,
        "Smp. Period:": 50.0,
        "Stim. Freq.": 0,
        "Zero Position:": 41,
    }
    rows = [[label, *[value, "", "", "", "", ""] * 2, ""] for label, value in header.items()]
    rows.append(["Data Pnt:", *["Average:", "Average(uV):", "B1", "B1(uV)", "B2", "B2(uV)"] * 2])
    buffers = np.pad([UV, UV + NOISE_UV, UV - NOISE_UV], ((0, 0), (40, 0))).round(4)
    buffers[:, :padding] = 0
    for point, (mean, a, b) in enumerate(buffers.T.tolist(), 1):
        rows.append([point, 7, mean, 7, a, 7, b, *[0] * 6, ""])
    return rows


def cfts(levels="70;-Inf;", extra=""):
    header = (
        f":RUN-3\tLEVEL SWEEP\t{BORN}\r:SW EAR: L\tSW FREQ: clicks\t# AVERAGES: 512\t"
        f"SAMPLE (µsec): 50\t\r:NOTES-{NAME}\r:LEVELS:{levels}\r{extra}:DATA\r"
    )
    rows = zip([*UV, *UV * 9], [*NOISE_UV, *NOISE_UV], strict=True)
    return (header + joined(rows, "\t", "\r\n")).encode("latin-1")


def cfts_3():
    header = (
        f"[STANDARD ABR]\r\nPath=C:\\{NAME}\\{ID}.tsv\r\nFrequency (kHz)=4\r\nLevels=70;\r\n"
        "Avgs=512;\r\nStimulus.Destination=Left ear\r\nStimulus.Fs (Hz)=100000\r\n"
        "Response.Fs (Hz)=20000\r\n[DATA]\nTime (ms)\tNeural_70\tCM_70\r"
    )
    return (header + joined(zip(TIME_MS.round(2), UV, NOISE_UV, strict=True), "\t")).encode()


def biosig():
    header = (
        f"ABR Group Header  ====\n Records: 1\n Subject ID: {ID}\n Memo: {NAME}\n------\n\n"
        " Record Number: 1\n Aqu. Duration: 15 ms\n Onset Delay: 0 ms\n No. Points: 300\n"
        " No. Averages: 512\n Variables:\n  Level = 70 dB\n  Duration = 3 ms\n"
    )
    return (header + joined([f"{uv * 1e-6:.6e}"] for uv in UV)).encode()


def biosig_rz(unit="uv", scale=1):
    header = ["SGI", "Rec No.", "Sub. ID", "", "", "Memo", "Memo", "No. Avgs", "Freq(Hz)"]
    header += [
        "Level(dB)",
        "Samp. Per.",
        "No. Samps.",
        "O.S. Time",
        f"Data({unit})...",
        *range(300),
    ]
    row = [1, 0, ID, "", "", NAME, "", 512, 4000, 70, 50, 300, 0, "", *UV * scale, ""]
    return joined([header, row], end="\r\n").encode()


def arf(records=((4000, 70, 1),), groups=1, names=("Freq", "Level"), scale=1e-6):
    """Each record is its two variables and its channel."""
    group = bytearray(626)
    group[8:100] = f"{ID}\0{NAME}\0{BORN}".encode().ljust(92, b"\0")
    struct.pack_into("<3h", group, 0, 0, 0, len(records))
    group[320:350] = b"".join(f"{name}\0{ID}".encode()[:15].ljust(15, b"\0") for name in names)
    for *variables, channel in records:
        group += struct.pack("<2hq2hBxH5f", 0, 0, 0, 0, 0, channel, len(UV), 0, 15, 50, 0, 20)
        group += struct.pack("<3h2q10f", 0, 512, 3, 0, 0, *variables, *[0] * 8)
        group += bytes(360) + (UV * scale).astype("<f4").tobytes()
    starts = [8806 + k * len(group) for k in range(groups)]
    head = struct.pack(f"<3h{groups}i", 1, groups, groups * len(records), *starts)
    return (
        head.ljust(806, b"\0") + struct.pack("<i", 8806 + 626).ljust(8000, b"\0") + group * groups
    )


def bracketed(mark="IHS", levels=(70,)):
    header = (
        f"[{mark} ABR]\t\nPath=C:\\{NAME}\\{ID}\t\nLevels={''.join(f'{db};' for db in levels)}\t\n"
        "Stimulus.Frequency (kHz)=4\t\nStimulus.Waveform=Tone\t\nResponse.Window (ms)=15\t\n"
        "Response.Fs (Hz)=20000\t\n[DATA]\t\n"
    )
    rows = [levels, *([uv / (k + 1) for k in range(len(levels))] for uv in UV)]
    return (header + joined(rows, "\t", "\t\n")).encode()


def biosig_without_header():
    record = biosig()[biosig().index(b" Record Number") :]
    return record + b"\n" + record.replace(b"70 dB", b"60 dB")


def psi():
    header = [["frequency", 8000.0, 8000.0, 4000.0], ["level", 80.0, 60.0, 80.0]]
    header += [["epoch_n", 512, 512, 256], ["time", "", "", ""]]
    volts = np.outer(UV, [1e-6, 5e-7, 2e-6])
    return joined([*header, *np.column_stack([TIME_MS / 1000, volts]).round(12)]).encode()


def sweep_rows(count=40):
    """Two levels in turn. The softer has no response, and the artefact alternates."""
    rows = [["level", "polarity", "t0", *(TIME_MS / 1000).round(6)]]
    for k, uv in enumerate(sweeps_uv(count)):
        sign = 1 - 2 * (k // 2 % 2)
        uv = uv + (-UV if k % 2 else 9 * UV) + 5 * sign * (TIME_MS < 1)
        rows.append([20 if k % 2 else 80, sign, round(k * 0.027, 3), *(f"{v:.3f}e-6" for v in uv)])
    return joined(rows).encode()


def quoted(*cells):
    return [f'"{cell}"' for cell in cells]


def biomap():
    rows = [
        quoted(f"BioMAP {ID}", ID, NAME, BORN, "F"),
        quoted("Calculated", BORN, 1, "15.00", 300, "0.0", "0.0", ID),
        quoted("Left", "Insert", f"Custom: C:\\{NAME}\\D.WAV", "Alternating", "70 dB nHL", 10.9),
        quoted("Chan 1 Bank 1", 5.6),
        [],
    ]
    return joined([*rows, *([uv] for uv in UV)], "\t", "\r\n").encode()


def biologic(banks=(1, 2, 10, 11), polarity="Alternating"):
    curves = {1: UV + NOISE_UV, 2: UV - NOISE_UV, 10: UV, 11: NOISE_UV}
    rows = [
        quoted("Patient ID", "Last Name", "Birth Date"),
        quoted(ID, NAME, BORN),
        quoted("Test Type", "Epoch (ms)", "Points", "Pre/Post Time(ms)"),
        quoted("ABR", "15.00", 300, "0.0"),
        quoted("Ear", "Stimulus", "Polarity", "Intensity"),
        quoted("Left", "100 us Click", polarity, "70 dB nHL"),
        quoted("Channel", "Bank", "Averages"),
        *(quoted(1, bank, 256 if bank < 10 else 512) for bank in banks),
        quoted("Latencies", "I", "V"),
        quoted("Chan 1 Bank 1", 1.6, 5.6),
        quoted(*(f"Chan 1 Bank {bank}" for bank in banks)),
        *zip(*(curves[bank] for bank in banks), strict=True),
    ]
    return joined(rows, end="\r\n").encode()


def baer():
    header = ["Mod No", " Tr Name", "Date Time", " Accepted", "Set Intensity", " Output"]
    header += ["Sweep Delay", "Sampl Interval", "Samples", *range(400)]
    row = [4, f'"{NAME}: Cz-A1"', f' "{BORN}"', 512, 70, "Left", 0, "  0.05", " 300", *UV]
    return f'\r\nTest name: "{NAME}"\r\n\r\n{joined([header, row])}'.encode()


def interacoustics():
    uv_per_count = 1.6e6 / 32768 / 10 ** (120 / 20)
    buffers = {"IPSI_A": UV + NOISE_UV, "IPSI_B": UV - NOISE_UV, "Contra_A": 0 * UV}
    response = "".join(
        f"<{name}_Raw>{joined([f'<Value>{round(v / uv_per_count)}</Value>'] for v in uv)}"
        f"</{name}_Raw>"
        for name, uv in buffers.items()
    )
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n<EPxxWaveforms xmlns="uuid:0">'
        '<Waveform Intensity="70" StimuliSide="Left" SampleRate="20000">'
        f"<PatientID>{ID} {NAME}</PatientID><Gain>120</Gain>"
        "<NumberOfMeasurements>512</NumberOfMeasurements><PrestimulusSamples>0</PrestimulusSamples>"
        f"<Response>{response}</Response></Waveform></EPxxWaveforms>"
    ).encode()


def workbook(*sheets):
    book = openpyxl.Workbook(write_only=True)
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"S{number}")
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(data := io.BytesIO())
    return data.getvalue()


def sweeps_uv(count=200):
    return (UV + np.random.default_rng(2).normal(0, 1, (count, len(UV)))).astype(np.float32)


def npz(**changes):
    arrays = {"sweeps_uv": sweeps_uv(), "sample_rate_hz": 20_000, "start_ms": 0} | changes
    np.savez(data := io.BytesIO(), **{k: v for k, v in arrays.items() if v is not None})
    return data.getvalue()


RATE_HZ = 8000


def steady_onsets(rate_hz, seconds):
    return np.rint(np.arange(0.2, seconds - 0.1, 1 / rate_hz) * RATE_HZ).astype(int)


def eeg_uv(onsets, seconds, size=1.0, noise_uv=1.0):
    uv = np.random.default_rng(3).normal(0, noise_uv, seconds * RATE_HZ)
    for onset in onsets:
        uv[onset : onset + 120] += size * response_uv(np.arange(120) * 1000 / RATE_HZ)
    return uv


def pulses(onsets, seconds, codes=(1,)):
    values = np.zeros(seconds * RATE_HZ)
    for onset, code in zip(onsets, np.resize(codes, len(onsets)), strict=True):
        values[onset : onset + 8] = code
    return values


def recording(uv, trigger=None, *, events=(), bdf=False, label="Trigger", unit="uV", volts=False):
    kind, signal = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    limit = 200e-6 if unit == "V" else 200
    signals = [
        signal(uv, RATE_HZ, label="Cz-M2", physical_dimension=unit, physical_range=(-limit, limit))
    ]
    if trigger is not None:
        counts = (-(2**23), 2**23 - 1) if bdf else (-(2**15), 2**15 - 1)
        scale = {"physical_dimension": "V"} if volts else {"physical_range": counts}
        signals.append(signal(trigger, RATE_HZ, label=label, **scale))
    notes = [edfio.EdfAnnotation(at / RATE_HZ, None, text) for at, text in events]
    patient = edfio.Patient(code=ID, name=NAME.replace(" ", "_"))
    kind(signals, patient=patient, annotations=notes or None).write(data := io.BytesIO())
    return data.getvalue()


def _triggered(bdf):
    onsets = steady_onsets(37.1, 2)
    return recording(eeg_uv(onsets, 2), pulses(onsets, 2), bdf=bdf)


def _annotated():
    onsets = steady_onsets(37.1, 2)
    return recording(eeg_uv(onsets, 2), events=[(5, NAME), *((at, "click") for at in onsets)])


AVERAGED = {
    "smartep": lambda: joined(smartep_rows()).encode(),
    "cfts": cfts,
    "cfts 3": cfts_3,
    "biosig": biosig,
    "biosigrz": biosig_rz,
    "biomap": biomap,
    "bio-logic": biologic,
    "baer": baer,
    "interacoustics": interacoustics,
    "arf": arf,
    "bracketed": bracketed,
}
FOREIGN = AVERAGED | {
    "table": lambda: joined(table_rows()).encode(),
    "biosig without header": biosig_without_header,
    "psi": psi,
    "sweep rows": lambda: sweep_rows(8),
    "xlsx": lambda: workbook(table_rows()),
    "npz": lambda: npz(sweeps_uv=sweeps_uv(40)),
    "edf": lambda: _triggered(False),
    "bdf": lambda: _triggered(True),
    "edf+": _annotated,
}


@cache
def sample(kind):
    return FOREIGN[kind]()
