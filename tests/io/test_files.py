import io
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest

from seizurenet import SeizureNetError
from seizurenet.io.files import File, list_files
from seizurenet.io.formats.registry import is_signal_file, open_recording
from seizurenet.io.writing import write_csv


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def test_a_carriage_return_in_a_name_survives_a_csv(tmp_path):
    table = pd.DataFrame({"name\r": ["a\rb", 'c"\r\n"d', "e"], "n": [1, 2, 3]})
    write_csv(tmp_path / "a.csv", table)
    assert (tmp_path / "a.csv").read_bytes().endswith(b",2\ne,3\n")
    assert pd.read_csv(tmp_path / "a.csv").to_dict() == table.to_dict()


def test_folders_and_zips_list_alike(saved, tmp_path):
    inner = zipped({"c.TXT": "3", "__MACOSX/._c.TXT": ""})
    archive = saved("z.ZIP", zipped({"d\\b.txt": "2", "in.zip": inner, "README.md": ""}))
    for name in ("a/a.txt", ".DS_Store", "a/Thumbs.db", "LICENSE.txt", ".git/x"):
        saved(name, "1")
    (tmp_path / "a/loop").symlink_to(tmp_path)
    (tmp_path / "link").symlink_to(tmp_path / "a")
    files = pickle.loads(pickle.dumps(list_files(tmp_path)))
    assert {str(file.relative): file.read_bytes() for file in files} == {
        "a/a.txt": b"1",
        "link/a.txt": b"1",
        "z/d/b.txt": b"2",
        "z/in/c.TXT": b"3",
    }
    assert (files[-1].stem, files[-1].suffix, files[-1].path) == ("c", ".txt", None)
    assert [str(file.relative) for file in list_files(archive)] == ["d/b.txt", "in/c.TXT"]


def test_a_changed_archive_is_noticed(saved):
    (file,) = list_files(saved("a.zip", zipped({"a.txt": "1"})))
    stamp = file.stamp
    saved("a.zip", zipped({"a.txt": "12345"}))
    assert file.stamp != stamp and file.read_bytes() == b"12345"


def test_an_edf_in_a_zip(saved, edf_bytes):
    content = edf_bytes([{"digital": np.arange(8)}])
    (file,) = list_files(saved("a.zip", zipped({"p/a.edf": content})))
    np.testing.assert_allclose(open_recording(file).read([0], 3), [np.arange(3, 8) / 10], 1e-6)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({"../a.txt": ""}), "outside"),
        (zipped({"/a.txt": ""}), "outside"),
        (zipped({"a.txt": bytes(10**6)}), "far more"),
        (zipped({"a.zip": zipped({"b.zip": zipped({"c.zip": zipped({})})})}), "too deeply"),
        (zipped({"a.txt": "1"})[:-9], "zip archive"),
    ],
    ids=range(5),
)
def test_bad_archives(saved, content, cause, monkeypatch):
    monkeypatch.setattr("seizurenet.io.limits.ALWAYS_UNPACKED_BYTES", 10**5)
    with pytest.raises(SeizureNetError, match=cause):
        list_files(saved("a.zip", content))


def test_a_missing_root(tmp_path):
    with pytest.raises(SeizureNetError, match="no such file"):
        list_files(tmp_path / "gone")


def test_sidecars_are_no_signals(tmp_path):
    signals = ["a.EDF", "a.txt", "a_raw.fif.gz", "a.vhdr", "a.set", "a.npz", "a.mat"]
    others = ["a.eeg", "a.vmrk", "a.fdt", "a_events.tsv", "a.json", "participants.tsv"]
    assert [n for n in signals + others if is_signal_file(File(tmp_path / n))] == signals
