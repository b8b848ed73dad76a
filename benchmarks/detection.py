"""`detect` beside the same model put together from MNE, SciPy and plain torch."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np
import scipy.fft
import scipy.signal
import torch
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.inputs import detector, write_recording
from benchmarks.measuring import Row, medians, require_agreement
from seizurenet.inference.events import EventFinder
from seizurenet.inference.predictor import Predictor
from seizurenet.io.recording import ReadOptions
from seizurenet.runtime.memory import keep_freed_memory
from seizurenet.tasks import Classifier


def _by_mne(raw: Any, rate: float) -> np.ndarray:
    return raw.resample(rate, verbose="error").get_data(units="uV")


def _by_scipy_in_float32(raw: Any, rate: float) -> np.ndarray:
    ratio, samples = Fraction(rate / raw.info["sfreq"]), raw.get_data(units="uV").astype(np.float32)
    return scipy.signal.resample_poly(samples, ratio.numerator, ratio.denominator, axis=1)


def _assembled(
    path: Path, resample: Callable[[Any, float], np.ndarray], task: Classifier, steps: Any
) -> np.ndarray:
    card, (stft, log_scale, standardize) = task.card, steps
    samples = resample(mne.io.read_raw_edf(path, preload=True, verbose="error"), card.sampling_rate)
    windows = sliding_window_view(samples, card.window_samples, 1)[:, :: card.stride_samples]
    windows, found = windows.swapaxes(0, 1), []
    frames = {"nperseg": stft.n_fft, "noverlap": stft.n_fft - stft.hop_length, "boundary": "even"}
    with scipy.fft.set_workers(torch.get_num_threads()), torch.inference_mode():
        for first in range(0, len(windows), 32):
            batch = np.ascontiguousarray(windows[first : first + 32])
            kept = scipy.signal.stft(batch, **frames)[2][:, :, : len(stft.frequencies)]
            decibels = 10 * np.log10(kept.real**2 + kept.imag**2 + log_scale.floor)
            image, signal = (torch.from_numpy(x).float().to(task.device) for x in (decibels, batch))
            logits = task(standardize(image), signal)
            found.append((logits / task.temperature).softmax(-1))
    return torch.cat(found).cpu().numpy()


def detect(scratch: Path, device: str = "cpu") -> list[Row]:
    """From the file to each window's probability; SeizureNet also finds the events."""
    path, model = write_recording(scratch / "hour.edf", 3600), detector(scratch)
    predictor = Predictor(model, device=device)
    finder, plain = EventFinder(predictor), Classifier.load_from_checkpoint(model, "cpu").eval()
    plain.to(device).network.to(memory_format=torch.contiguous_format)
    assert predictor.scorer is not None

    def ours() -> np.ndarray:
        scan = predictor.scan(path, ReadOptions())
        finder.events(scan)
        return scan.probabilities

    resamplers = {
        "MNE reads and resamples; SciPy's STFT; plain torch": _by_mne,
        "the same, but resampled by SciPy and all in float32": _by_scipy_in_float32,
    }
    peers = {
        name: partial(_assembled, path, resample, plain, predictor.scorer.members[0].transform)
        for name, resample in resamplers.items()
    }
    keep_freed_memory()
    for name, peer in peers.items():
        require_agreement(name, ours(), peer(), 0.02)
    times, work = medians({"ours": ours, **peers}, 5), "`detect`, an hour of 18 channels"
    return [Row(work, name, times["ours"], times[name], 3) for name in peers]
