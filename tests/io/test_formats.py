import io
import shutil
import zipfile

import h5py
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from seizurenet import SeizureNetError
from seizurenet.io.files import list_files
from seizurenet.io.formats.registry import open_recording
from seizurenet.io.recording import ReadOptions, Segment

NAMES = ["Fp1", "C3", "O2"]
SAMPLES = np.round(np.random.default_rng(0).normal(0, 50, (3, 400)), 2)
RATE = ReadOptions(sampling_rate=250)
quick = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=list(HealthCheck),
)


def check(recording, samples=SAMPLES, names=None, rate=250):
    got = recording.read(range(len(recording.channels)))
    np.testing.assert_allclose(got, samples, rtol=1e-6, atol=1e-6)
    assert recording.channels[0].sampling_rate == rate
    assert recording.named == bool(names)
    assert not names or [channel.name for channel in recording.channels] == names


@quick
@given(
    seed=st.integers(0, 99),
    count=st.integers(1, 3),
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "   "]),
    comma=st.booleans(),
    named=st.booleans(),
    in_rows=st.booleans(),
    clock=st.sampled_from([None, "time", "index"]),
    title=st.sampled_from(["", "# exported by us, 2024\n", "EEG export from ward 7\n\n"]),
    quote=st.sampled_from(["", '"']),
    trailing=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_text_round_trip(
    saved,
    seed,
    count,
    separator,
    comma,
    named,
    in_rows,
    clock,
    title,
    quote,
    trailing,
    encoding,
    end,
):
    samples = np.round(np.random.default_rng(seed).normal(0, 50, (count, 120)), 2)
    series = [[f"{value:.2f}" for value in row] for row in samples]
    if clock:
        series.insert(0, [f"{n / 250:.3f}" if clock == "time" else str(n) for n in range(120)])
    if comma and (quote or "," not in separator):
        series = [[cell.replace(".", ",") for cell in row] for row in series]
    if named:
        names = [clock] * bool(clock) + NAMES[:count]
        series = [[name, *row] for name, row in zip(names, series, strict=True)]
    rows = series if in_rows else zip(*series, strict=True)
    lines = [separator.join(quote + c + quote for c in row) + separator * trailing for row in rows]
    path = saved("a.csv", (title + "\n".join(lines)).replace("\n", end).encode(encoding))
    recording = open_recording(path, ReadOptions() if clock == "time" else RATE)
    check(recording, samples, NAMES[:count] if named else None)


@settings(quick, max_examples=50)
@given(
    suffix=st.sampled_from([".npy", ".npz", ".mat", ".v73.mat"]),
    dtype=st.sampled_from(["<f4", "<f8", "<i2", "<i4"]),
    count=st.integers(1, 3),
    in_rows=st.booleans(),
    name=st.sampled_from(["data", "x", "y", "ictal"]),
)
def test_array_round_trip(tmp_path, suffix, dtype, count, in_rows, name):
    samples = SAMPLES[:count].astype(dtype)
    array, path = samples if in_rows else samples.T, tmp_path / f"a{suffix}"
    if suffix == ".npy":
        np.save(path, array)
    elif suffix == ".npz":
        np.savez_compressed(path, **{name: array, "fs": 250})
    elif suffix == ".mat":
        savemat(path, {name: array, "t": np.arange(400) / 250}, do_compression=in_rows)
    else:
        with h5py.File(path, "w", userblock_size=512) as file:
            file[name], file["Fs"] = array.T, [[250.0]]
    check(open_recording(path, RATE if suffix == ".npy" else ReadOptions()), samples)


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("names", [None, NAMES])
@pytest.mark.parametrize("in_rows", [False, True])
def test_what_pandas_writes(tmp_path, index, names, in_rows):
    pd = pytest.importorskip("pandas")
    samples = SAMPLES.copy()
    samples[:, 10:20] = samples[2, 30] = np.nan
    if in_rows:
        samples = SAMPLES
    table = pd.DataFrame(samples.T, columns=names)
    (table.T if in_rows else table).to_csv(tmp_path / "a.csv", index=index)
    kept_names = names if index or not in_rows else None
    check(open_recording(tmp_path / "a.csv", RATE), samples, kept_names)


def test_units_and_rate_above_the_samples(saved):
    body = "".join(f"{a},{b},rest\n" for a, b in SAMPLES[:2].T)
    text = "Sampling rate: 250 Hz\nFp1 (mV),C3,state\n" + body
    recording = open_recording(saved("a.csv", text), ReadOptions(100, unit="nV"))
    check(recording, SAMPLES[:2] * [[1e3], [1e-3]], NAMES[:2])
    assert "state" in recording.notes[0] and "100 Hz" in recording.notes[1]


@pytest.mark.parametrize("rate", [173.61, 256, 512])
def test_rounded_times_give_the_true_rate(saved, rate):
    text = "Time (ms),C3\n" + "".join(f"{n / rate * 1e3:.1f},{n % 7}\n" for n in range(4097))
    assert open_recording(saved("a.csv", text)).channels[0].sampling_rate == rate


def test_a_jump_in_time_is_a_gap(saved):
    times = [f"23:59:{n / 100:05.2f}" for n in range(100)]
    times += [f"00:00:{n / 100:05.2f}" for n in range(100)]
    text = "time,C3\n" + "".join(f"{time},{n % 7}\n" for n, time in enumerate(times))
    assert open_recording(saved("a.csv", text)).segments == (Segment(0, 1), Segment(60, 1))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1\n5\n2\n", "--data.sampling_rate .run., --sampling-rate"),
        ("time,C3\n0,1\n4,5\n8,2\n12,1\n", "no stated unit"),
        ("12,5\n13,7\n11,2\n9,9\n", "--decimal"),
        ("1 5 2\n7 1 9\n4 2 8\n", "--channels-in"),
        ("1\n2\nx3\n4\n", "line 3"),
        ("C3,C4\n1.5,2\n3.5,1\n4.5\n", "line 4"),
        ("<html>\n<p>Blocked</p>\n", "is a web page"),
        ("1\n2\0\0\0\n", "binary"),
        ("", "empty"),
    ],
)
def test_text_refusals(saved, text, cause):
    with pytest.raises(SeizureNetError, match=cause):
        open_recording(saved("a.txt", text))


def test_real_text(real_data):
    for root in ("bonn/ukbonn/z.zip", "bonn/upf/N.zip", "bern"):
        file = list_files(real_data / root)[0]
        expected = np.loadtxt(io.BytesIO(file.read_bytes()), delimiter=",", ndmin=2).T
        check(open_recording(file, RATE), expected)


def test_a_matlab_struct(tmp_path):
    fields = {"data": SAMPLES / 1e3, "srate": 250, "labels": np.array(NAMES, object), "unit": "mV"}
    savemat(tmp_path / "a.mat", {"EEG": fields})
    check(open_recording(tmp_path / "a.mat"), names=NAMES)


def test_several_arrays_need_a_choice(tmp_path):
    np.savez(tmp_path / "a.npz", raw=SAMPLES * 2, clean=SAMPLES)
    with pytest.raises(SeizureNetError, match=r"raw, clean.*--variable"):
        open_recording(tmp_path / "a.npz", RATE)
    check(open_recording(tmp_path / "a.npz", ReadOptions(250, variable="clean")))


def test_pickles_are_never_loaded(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    np.save(tmp_path / "a.npy", np.array([Trap()]))
    np.savez(tmp_path / "a.npz", x=np.array([Trap()]))
    for name in ("a.npy", "a.npz"):
        with pytest.raises(SeizureNetError, match="pickled"):
            open_recording(tmp_path / name, RATE)
    assert not (tmp_path / "ran").exists()


def test_arrays_that_claim_more_than_they_hold(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file.create_dataset("x", (10**6, 10**6), "f8", chunks=(10, 10))
    for name, cause in (("a.npy", "cut short"), ("a.mat", "far more")):
        with pytest.raises(SeizureNetError, match=cause):
            open_recording(tmp_path / name, RATE)


@pytest.mark.parametrize("suffix", [".fif", ".vhdr", ".set"])
def test_formats_of_mne(tmp_path, saved, suffix, capsys):
    mne = pytest.importorskip("mne")
    path = saved(f"in/a_raw{suffix}", "")
    if suffix == ".fif":
        info = mne.create_info([*NAMES, "X"], 250, ["eeg"] * 3 + ["ecg"])
        raw = mne.io.RawArray(SAMPLES[[0, 1, 2, 0]] / 1e6, info, first_samp=500, verbose=False)
        raw.set_annotations(mne.Annotations([1], [0.5], ["seizure"]))
        raw.save(path, overwrite=True, verbose=False)
        assert open_recording(path).events[0].onset == 1
    elif suffix == ".vhdr":
        SAMPLES.T.astype("<f4").tofile(path.with_suffix(".eeg"))
        path.write_text(
            "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n"
            "DataFile=a_raw.eeg\nMarkerFile=a_raw.vmrk\nDataFormat=BINARY\n"
            "DataOrientation=MULTIPLEXED\nNumberOfChannels=3\nSamplingInterval=4000\n"
            "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n"
            + "".join(f"Ch{n}={name},,1,uV\n" for n, name in enumerate(NAMES, 1))
        )
        saved("in/a_raw.vmrk", "Brain Vision Data Exchange Marker File, Version 1.0\n")
    else:
        SAMPLES.T.astype("<f4").tofile(path.with_suffix(".fdt"))
        eeg = {"data": "a_raw.fdt", "nbchan": 3, "pnts": 400, "trials": 1, "srate": 250.0}
        places = np.array([(name,) for name in NAMES], [("labels", object)])
        savemat(path, {"EEG": eeg | {"chanlocs": places, "event": [], "xmin": 0}})
    check(open_recording(path), names=NAMES)
    shutil.move(path, path.with_suffix(suffix.upper()))
    check(open_recording(path.with_suffix(suffix.upper())), names=NAMES)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for part in path.parent.iterdir():
            archive.write(part, part.name)
    member = next(file for file in list_files(tmp_path / "a.zip") if file.suffix == suffix)
    check(open_recording(member), names=NAMES)
    with pytest.raises(SeizureNetError, match="cannot be read as"):
        open_recording(saved(f"bad{suffix}", "nonsense"))
    assert capsys.readouterr() == ("", "")


def test_a_bad_first_row_is_not_taken_for_the_header(saved):
    body = "".join(f"{a},{b}\n" for a, b in SAMPLES[:2].T)
    with pytest.raises(SeizureNetError, match="line 2"):
        open_recording(saved("a.csv", "Fp1,C3\nabout 1.5,2.5\n" + body), RATE)
    recording = open_recording(saved("a.csv", "Fp1,C3\n-,-\n#DIV/0!,２.５\n" + body), RATE)
    check(recording, np.hstack([[[np.nan], [2.5]], SAMPLES[:2]]), NAMES[:2])
