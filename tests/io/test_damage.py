"""Randomly damaged files are read or refused in one line, and raise nothing else."""

import io
import json
import os
import random
import zipfile

import numpy as np
import pytest
from scipy.io import savemat

from seizurenet import SeizureNetError
from seizurenet.io.events.files import read_events
from seizurenet.io.events.seizures import find_seizures
from seizurenet.io.files import list_files
from seizurenet.io.formats.registry import open_recording
from seizurenet.io.recording import ReadOptions
from seizurenet.preprocessing.settings import Preprocessing, prepare
from seizurenet.preprocessing.summary import summarize

ROUNDS = int(os.environ.get("SEIZURENET_FUZZ_ROUNDS", 100))
PIECES = [b"", b"\n", b",", b";", b"\t", b" ", b'"', b"#", b"-", b"0", b"\0", b"1e999", b"nan"]


def intact(name, edf_bytes):
    samples, content = np.arange(40).reshape(2, 20) * 7 % 11, io.BytesIO()
    if name == "a.edf":
        tals = [b"+0\x14\x14\0+0.5\x151\x14sz\x14", b"+3\x14\x14"]
        return edf_bytes([{"digital": samples}], tals=tals, kind="EDF+D")
    if name == "a.csv":
        return b"time,C3,C4\n0.00,1.5,2\n0.01,-3,4\n0.02,5,1\n0.03,2,2\n0.04,7,0\n0.05,1,1\n"
    if name == "a.txt":
        return b"1,5\n-0,25\n3\n"
    if name == "a.tsv":
        return b"onset\tduration\tlabel\n1.5\t2\tsz\n0:09\t1\tbckg\n"
    if name == "a.mat":
        savemat(content, {"eeg": {"x": samples, "labels": np.array(["a", "b"], object)}})
    elif name == "a.npy":
        np.save(content, samples)
    else:
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("a/b.txt", "1\n5\n2\n")
    return content.getvalue()


def use(path):
    if path.suffix == ".tsv":
        return find_seizures(read_events(path).events, 10, "a")
    for file in list_files(path):
        recording = open_recording(file, ReadOptions(100))
        json.dumps(summarize(recording), allow_nan=False)
        prepare(recording, Preprocessing(notch_hz=20, sampling_rate=50)).read(0, 100)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["a.edf", "a.csv", "a.txt", "a.tsv", "a.npy", "a.zip", "a.mat"])
def test_random_damage(saved, edf_bytes, name):
    original, chance = intact(name, edf_bytes), random.Random(0)
    is_text = name.endswith(("v", "txt"))
    for _ in range(ROUNDS):
        content = bytearray(original)
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(original))
            piece = chance.choice([*PIECES, chance.randbytes(1), chance.randbytes(1)])
            content[at : at + (chance.randrange(6) if is_text else len(piece))] = piece
        if chance.random() < 0.1:
            del content[chance.randrange(len(original)) :]
        try:
            use(saved(name, bytes(content)))
        except SeizureNetError as error:
            assert str(error).isprintable(), content
