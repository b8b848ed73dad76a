"""Text that is read in many blocks."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from seizurenet import SeizureNetError
from seizurenet.io.formats.registry import open_recording
from seizurenet.io.recording import ReadOptions
from tests.commands import refusal, seizurenet

COUNT = 6000
SIGNAL = np.random.default_rng(0).integers(-9999, 9999, (3, COUNT)) / 100
CLOCK = [f"23:59:{n / 100:05.2f}" for n in range(3000, 6000)]
CLOCK += [f"00:00:{n / 100:05.2f}" for n in range(3000)]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr("seizurenet.io.text.decoding._BLOCK_BYTES", 20_000)
    for module in ("samples", "rows"):
        monkeypatch.setattr(f"seizurenet.io.formats.text_{module}.FEW_CHARACTERS", 3000)
    monkeypatch.setattr("seizurenet.io.formats.text_rows._PIECE_CHARACTERS", 9000)


def lines(head="C3,C4,Cz", form="{},{},{}", signal=SIGNAL):
    return [head, *(form.format(*row, clock=CLOCK[n]) for n, row in enumerate(signal.T))]


def changed(rows, **at):
    return [at.get(f"line{number}", row) for number, row in enumerate(rows, 1)]


def read(saved, content):
    recording = open_recording(saved("a.csv", content), ReadOptions(100))
    return recording, recording.read(range(len(recording.channels)))


def text(rows, end="\n"):
    return end.join(rows) + end


FORMS = {
    "plain": text(lines()),
    "no last line end": text(lines())[:-1],
    "CR": text(lines(), "\r"),
    "CR CR LF": text(lines(), "\r\r\n"),
    "UTF-16": text(lines(), "\r\n").encode("utf-16"),
    "decimal commas": text(lines("C3;C4;Cz", "{};{};{}")).replace(".", ","),
    "spaces": text(lines("C3 C4 Cz", "  {}  {} {} ")),
    "quotes": text(lines(form='"{}","{}","{}"')),
    "a separator at the end": text(lines("C3,C4,Cz,", "{}, {}, {},")),
    "a clock": text(lines("time,C3,C4,Cz", "{clock},{},{},{}")),
    "words between": text(lines("C3,stage,C4,Cz", "{},wake,{},{}")),
    "a late comment": text([*lines()[:4000], "# paused, briefly, here", "", *lines()[4000:]]),
    "a late marker": text(lines("C3,marker,C4,Cz", "{},,{},{}")[:-1])
    + '{},"two\nlines",{},{}'.format(*SIGNAL[:, -1]),
    "a marker's own row": text(
        [*lines("C3,C4,Cz,Elements")[:4000], ",,,blink", *lines()[4000:]],
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_give_the_same_samples(saved, form):
    recording, samples = read(saved, FORMS[form])
    assert [channel.name for channel in recording.channels] == ["C3", "C4", "Cz"]
    assert (recording.duration_s, len(recording.segments)) == (60, 1)
    np.testing.assert_array_equal(samples, SIGNAL.astype(np.float32))


@pytest.mark.parametrize("form", ["{1}", "{0},{1}", "{0};{1};", "{1} seizure"])
def test_a_long_row_for_each_channel(saved, form):
    signal, separator = np.tile(SIGNAL, 2), next((s for s in "; " if s in form), ",")
    rows = [form.format(f"C{n}", separator.join(map(str, row))) for n, row in enumerate(signal)]
    recording, samples = read(saved, text(rows))
    assert recording.named == ("{0}" in form)
    np.testing.assert_array_equal(samples, signal.astype(np.float32))


def test_whole_numbers_then_fractions_and_missing_samples(saved):
    signal = np.where(np.arange(COUNT) < 4000, SIGNAL.round(), SIGNAL)
    signal[1, 4500], signal[:, 5000:5010] = np.nan, np.nan
    _, samples = read(saved, text(lines(signal=signal)).replace("nan", ""))
    np.testing.assert_array_equal(samples, signal.astype(np.float32))


@pytest.mark.parametrize("row", ["1,2", "1,2,3,4", "1,x,3", "1,True,3", '1,"2,3'])
def test_a_late_fault_is_named_by_its_line(saved, row):
    with pytest.raises(SeizureNetError, match=r"line 5000\b"):
        read(saved, text(changed(lines(), line5000=row)))


@pytest.mark.parametrize("whole", [False, True])
def test_inspect_takes_under_twice_the_files_size(saved, monkeypatch, whole):
    monkeypatch.setattr("seizurenet.preprocessing.summary._PIECE_VALUES", 2**14)
    values = np.random.default_rng(0).normal(0, 30, (5000, 19)).round(0 if whole else 4)
    block = pd.DataFrame(values).to_csv(header=False, index=False, float_format="%g")
    path = saved("a.csv", block * 8)
    seizurenet("inspect", saved("warm.csv", block), "--sampling-rate", 100)
    tracemalloc.start()
    try:
        seizurenet("inspect", path, "--sampling-rate", 100)
        assert tracemalloc.get_traced_memory()[1] < 2 * path.stat().st_size
    finally:
        tracemalloc.stop()


def test_one_endless_line(saved):
    assert "far too long" in refusal("inspect", saved("a.csv", "x" * 5_000_000))
    path = saved("b_events.csv", "onset," * 1_000_000)
    assert "line breaks" in refusal("score", path, path)
