"""Small made-up corpora in the layouts of the real ones. Each writer returns the root.

Background is noise of 20 uV. A seizure adds a 4 Hz rhythm of 150 uV to every EEG channel, so that
its RMS is about 108 uV. Nothing here uses the package's own writers.
"""

import hashlib
import json
import struct
import zipfile
import zlib
from datetime import date, time
from pathlib import Path

import edfio
import numpy as np

BANANA = (
    "FP1-F7", "F7-T7", "T7-P7", "P7-O1", "FP1-F3", "F3-C3", "C3-P3", "P3-O1",
    "FP2-F4", "F4-C4", "C4-P4", "P4-O2", "FP2-F8", "F8-T8", "T8-P8", "P8-O2", "FZ-CZ", "CZ-PZ",
)  # fmt: skip
CHBMIT_CHANNELS = (*BANANA, "P7-T7", "T7-FT9", "FT9-FT10", "FT10-T8", "T8-P8")
ELECTRODES = (
    "Fp1", "F3", "C3", "P3", "O1", "F7", "T3", "T5", "Fz", "Cz", "Pz",
    "Fp2", "F4", "C4", "P4", "O2", "F8", "T4", "T6",
)  # fmt: skip
EVENTS_HEADER = "onset\tduration\teventType\tconfidence\tchannels\tdateTime\trecordingDuration\n"


def eeg(name, channels, n_samples, rate, seizures=(), hertz=4.0):
    """(channel, time) in microvolts, seeded by ``name``. ``seizures`` are (onset, end) seconds."""
    random = np.random.default_rng(zlib.crc32(str(name).encode()))
    samples = random.normal(0, 20, (channels, n_samples))
    times = np.arange(n_samples) / rate
    for onset, end in seizures:
        during = (times >= onset) & (times < end)
        # Phases differ, or the rhythm would cancel in a bipolar montage.
        phases = 2.4 * np.arange(channels)[:, None] + random.uniform(0, 6)
        samples[:, during] += 150 * np.sin(2 * np.pi * hertz * times[during] + phases)
    return samples


def seizure_in(index, seconds, seizure_files=3):
    """The seizures of a patient's file: from half to two thirds of each of the first three."""
    return [(seconds // 2, 2 * seconds // 3)] if index < seizure_files else []


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    return path


def write_edf(path, labels, seconds, rate=256, seizures=(), start=0, annotations=None, hertz=4.0):
    """``start`` is in seconds since midnight; ``annotations`` are (onset, duration, text)."""
    samples = eeg(Path(path).name, len(labels), seconds * rate, rate, seizures, hertz)
    rows = dict(zip(labels, samples, strict=True))
    signals = [
        edfio.EdfSignal(
            rows[label], rate, label=label, physical_dimension="uV", physical_range=(-800, 800)
        )
        for label in labels
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(
        signals,
        recording=edfio.Recording(startdate=date(2001, 1, 1)),
        starttime=time(start // 3600 % 24, start // 60 % 60, start % 60),
        annotations=annotations and [edfio.EdfAnnotation(*item) for item in annotations],
    ).write(path)
    return path


def write_events_file(path, seizures, seconds, label="sz"):
    rows = [(onset, end - onset, label) for onset, end in seizures] or [(0, seconds, "bckg")]
    lines = [f"{a:.2f}\t{b:.2f}\t{c}\tn/a\tn/a\tn/a\t{seconds:.2f}\n" for a, b, c in rows]
    return write(path, EVENTS_HEADER + "".join(lines))


def write_zip(path, members):
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def write_checksums(folder):
    """PhysioNet's SHA256SUMS.txt."""
    paths = sorted(p for p in folder.rglob("*") if p.is_file() and p.name != "SHA256SUMS.txt")
    lines = [
        f"{hashlib.sha256(p.read_bytes()).hexdigest()} {p.relative_to(folder).as_posix()}\n"
        for p in paths
    ]
    write(folder / "SHA256SUMS.txt", "".join(lines))


def write_bonn(folder, per_set=6, sets="ZONFS", packaging="upf", n_samples=4097):
    """``packaging`` is upf, ukbonn or unpacked. Each set but Z has a rhythm of its own."""
    rhythms = {"Z": 0, "O": 10, "N": 18, "F": 30, "S": 4}
    for letter in sets:
        members = {}
        for number in range(1, per_set + 1):
            name = f"{letter}{number:03}.{'TXT' if letter == 'N' else 'txt'}"
            during = [(0, np.inf)] if rhythms[letter] else []
            row = eeg(name, 1, n_samples, 173.61, during, rhythms[letter])[0]
            row *= 0.3 if letter in "ONF" else 1
            members[name] = "".join(f"{round(value)}\r\n" for value in row)
        if packaging == "upf":
            write_zip(folder / f"{letter}.zip", members)
        elif packaging == "ukbonn":
            nested = {f"{letter}/{name}": text for name, text in members.items()}
            litter = {f"__MACOSX/{letter}/._{name}": b"\0\5\26\7" for name in members}
            write_zip(folder / f"{letter.lower()}.zip", nested | litter)
        else:
            for name, text in members.items():
                write(folder / letter / name, text)
    return folder


def write_bern(folder, per_class=6, n_samples=10240, zipped=False):
    for letter in "FN":
        members = {}
        for number in range(1, per_class + 1):
            name = f"Data_{letter}_Ind{number:04}.txt"
            pair = eeg(name, 2, n_samples, 512, [(0, np.inf)] if letter == "F" else [])
            members[name] = "".join(f"{x:12.6f},{y:12.6f}\n" for x, y in pair.T)
        if zipped:
            write_zip(folder / f"Data_{letter}_50.zip", members)
        else:
            for name, text in members.items():
                write(folder / name, text)
    return folder


def wfdb_annotations(seizures):
    content = b"\x00\x58\x17\xfc## time resolution: 256\x00\x00\xec\xff\xff\xff\xff\x01\x00"
    last = 0
    for seizure in seizures:
        for code, second in zip((32, 33), seizure, strict=True):
            step, last = second * 256 - last, second * 256
            content += struct.pack("<4H", 59 << 10, step >> 16, step & 0xFFFF, code << 10)
    return content + b"\0\0"


def write_chbmit(folder, patients=3, files=4, seconds=60, cases=None):
    """Files are 5 s apart and pass midnight. ``cases`` picks the numbers, such as (1, 21, 24)."""
    records, flagged = [], []
    for number in cases or range(1, patients + 1):
        case = f"chb{number:02}"
        lines = ["Data Sampling Rate: 256 Hz", "*" * 25, "", "Channels in EDF Files:", "*" * 22]
        lines += [f"Channel {k}: {label}" for k, label in enumerate(CHBMIT_CHANNELS, 1)]
        for index in range(files):
            name, seizures = f"{case}_{index + 1:02}.edf", seizure_in(index, seconds)
            start = (86400 - seconds - 30 + index * (seconds + 5)) % 86400
            write_edf(folder / case / name, CHBMIT_CHANNELS, seconds, 256, seizures, start)
            records.append(f"{case}/{name}\n")
            if seizures:
                flagged.append(records[-1])
                write(folder / case / f"{name}.seizures", wfdb_annotations(seizures))
            elif number == 24:
                continue
            lines += ["", f"File Name: {name}"]
            if number != 24:
                lines += [f"File Start Time: {_clock(start)}"]
                lines += [f"File End Time: {_clock(start + seconds)}"]
            lines.append(f"Number of Seizures in File: {len(seizures)}")
            word = "Seizure" if number % 2 else "Seizure 1"
            for onset, end in seizures:
                lines += [f"{word} Start Time: {onset} seconds", f"{word} End Time:  {end} seconds"]
        write(folder / case / f"{case}-summary.txt", "\n".join(lines) + "\n")
    write(folder / "RECORDS", "".join(records))
    write(folder / "RECORDS-WITH-SEIZURES", "".join(flagged) + "\n")
    write_checksums(folder)
    return folder


def write_tusz(folder, version=2, patients=3, files=4, seconds=60, types=("gnsz",)):
    """Patients go to the splits in turn, and a patient's seizures take the ``types`` in turn."""
    old = str(version).lstrip("v").startswith("1")
    splits = ("train", "dev_test") if old else ("train", "dev", "eval")
    for number in range(patients):
        split = folder / "edf" / splits[number % len(splits)]
        montage, reference = (("01_tcp_ar", "REF"), ("02_tcp_le", "LE"))[number % 2]
        if old:
            patient = f"{258 + number:08}"
            session = split / montage / patient[3:6] / patient / "s001_2003_07_21"
            write(session / f"{patient}_s001.txt", "CLINICAL HISTORY: none.\n")
        else:
            patient = "aaaaaa" + chr(97 + number // 26) + chr(97 + number % 26)
            session = split / patient / "s001_2003" / montage
        labels = [f"EEG {name.upper()}-{reference}" for name in (*ELECTRODES, "EKG1")] + ["IBI"]
        for index in range(files):
            stem, seizures = f"{patient}_s001_t{index:03}", seizure_in(index, seconds)
            write_edf(session / f"{stem}.edf", labels, seconds, 250, seizures)
            for ending, label in (("", types[index % len(types)]), ("_bi", "seiz")):
                if old:
                    write(session / f"{stem}.tse{ending}", _tse(seizures, seconds, label))
                else:
                    write(session / f"{stem}.csv{ending}", _csv(stem, seizures, seconds, label))
    return folder


def _tse(seizures, seconds, label):
    edges = [0, *(edge for seizure in seizures for edge in seizure), seconds]
    rows = [
        f"{edges[k]:.4f} {edges[k + 1]:.4f} {label if k % 2 else 'bckg'} 1.0000\n"
        for k in range(len(edges) - 1)
    ]
    return "version = tse_v1.0.0\n\n" + "".join(rows)


def _csv(stem, seizures, seconds, label):
    rows = [] if seizures else [("TERM", 0, seconds, "bckg")]
    for onset, end in seizures:
        if label == "seiz":
            rows.append(("TERM", onset, end, label))
        else:
            rows += [("FP1-F7", onset, end - 1, label), ("F7-T3", onset + 0.5, end, label)]
    return (
        f"# version = csv_v1.0.0\n# bname = {stem}\n# duration = {seconds:.2f} secs\n"
        "# montage_file = nedc_eas_default_montage.txt\n#\n"
        "channel,start_time,stop_time,label,confidence\n"
    ) + "".join(f"{c},{a:.4f},{b:.4f},{name},1.0000\n" for c, a, b, name in rows)


def write_freiburg(folder, patients=3, files=4, seconds=60):
    """``files`` counts blocks: three ictal, the rest interictal. The table is seizures.txt."""
    rows = ["\tEEG seizure onset (sample)\tEEG seizure end (sample)"]
    for number in range(1, patients + 1):
        for index in range(files):
            seizures = seizure_in(index, seconds)
            block = f"0104{number:02}{'ba' if seizures else 'aa'}_{index + 7:04}"
            place = folder / f"pat{number:03}{'Iktal' if seizures else 'Interiktal'}"
            samples = eeg(block, 6, seconds * 256, 256, seizures).round().astype(int)
            for channel, row in enumerate(samples.tolist(), 1):
                write(place / f"{block}_{channel}.asc", "\n".join(map(str, row)) + "\n")
            rows += [f"{block}\t{onset * 256}\t{end * 256}" for onset, end in seizures]
    write(folder / "seizures.txt", "\n".join(rows) + "\n")
    return folder


def write_siena(folder, patients=3, files=3, seconds=60):
    """Every file has a seizure, and each patient's first one passes midnight."""
    labels = [f"EEG {name}" for name in ELECTRODES] + ["EKG EKG", "SPO2", "1", "2"]
    records = []
    for number in range(patients):
        patient = f"PN{number:02}"
        text = f"{patient}\r\n\r\nData Sampling Rate: 512 Hz\n\nChannels in EDF files:\n"
        text += "".join(f"Channel {k}: {name} \r\n" for k, name in enumerate(ELECTRODES, 1))
        for index in range(files):
            name, start = f"{patient}-{index + 1}.edf", 86390 + index * 7200
            seizures = seizure_in(0, seconds)
            write_edf(folder / patient / name, labels, seconds, 512, seizures, start)
            records.append(f"{patient}/{name}\n")
            a, b, c, d = (_clock((start + t) % 86400, ".") for t in (0, seconds, *seizures[0]))
            text += (
                f"\nSeizure n {index + 1} (in sleep):\r\nFile name: {name} \r\n"
                f"Registration start time: {a}\nRegistration end time:  {b}\r\n"
                f"Seizure start time: {c} \nSeizure end time:{d}\n"
            )
        write(folder / patient / f"Seizures-list-{patient}.txt", text)
    write(folder / "RECORDS", "".join(records))
    write(folder / "subject_info.csv", "patient_id, age_years, gender\nPN00,55,Male\n")
    write_checksums(folder)
    return folder


def write_bids(folder, patients=3, files=4, seconds=60):
    write(folder / "dataset_description.json", json.dumps({"Name": "Made up"}))
    subjects = [f"sub-{number:02}" for number in range(1, patients + 1)]
    write(folder / "participants.tsv", "\n".join(["participant_id", *subjects]) + "\n")
    header = json.dumps({"SamplingFrequency": 256, "RecordingDuration": seconds})
    for subject in subjects:
        for index in range(files):
            stem = f"{subject}/ses-01/eeg/{subject}_ses-01_task-szMonitoring_run-{index:02}"
            seizures, labels = seizure_in(index, seconds), [f"{e}-Avg" for e in ELECTRODES]
            write_edf(folder / f"{stem}_eeg.edf", labels, seconds, 256, seizures)
            write(folder / f"{stem}_eeg.json", header)
            write_events_file(folder / f"{stem}_events.tsv", seizures, seconds, "sz_foc_ia")
    return folder


def write_events_folder(
    folder, patients=3, files=4, seconds=60, rate=128, channels=BANANA, annotations=False
):
    """With ``annotations``, the seizures are inside EDF+ files, and there are no events files."""
    for number in range(1, patients + 1):
        for index in range(files):
            stem, seizures = f"p{number:02}/p{number:02}_night{index}", seizure_in(index, seconds)
            marks = [(0, None, "Lights off"), *((a, b - a, "Seizure") for a, b in seizures)]
            path = folder / f"{stem}.edf"
            write_edf(path, channels, seconds, rate, seizures, 0, marks if annotations else None)
            if not annotations:
                write_events_file(folder / f"{stem}_events.tsv", seizures, seconds)
    return folder


def write_class_folders(
    folder, per_class=10, seconds=8, rate=128, channels=("C3-P3", "C4-P4"), suffix=".csv"
):
    """The classes are normal and seizure. A .csv has a time column; a .npy states no rate."""
    for label in ("normal", "seizure"):
        (folder / label).mkdir(parents=True, exist_ok=True)
        seizures = [(0, seconds)] if label == "seizure" else []
        for number in range(per_class):
            path = folder / label / f"{label[0]}{number:02}{suffix}"
            samples = eeg(path.name, len(channels), seconds * rate, rate, seizures)
            if suffix == ".edf":
                write_edf(path, channels, seconds, rate, seizures)
            elif suffix == ".npy":
                np.save(path, samples)
            else:
                table = np.column_stack([np.arange(seconds * rate) / rate, samples.T])
                formats, header = ["%.7f"] + ["%.2f"] * len(channels), ",".join(["time", *channels])
                np.savetxt(path, table, formats, ",", header=header, comments="")
    return folder


def _clock(seconds, sign=":"):
    return f"{seconds // 3600:02}{sign}{seconds // 60 % 60:02}{sign}{seconds % 60:02}"
