"""GASF, CWT and STFT beside the libraries that make the same images.

SeizureNet and torchaudio run on the device, with their input there. The other peers use the CPU.
"""

import math
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import joblib
import numpy as np
import scipy.fft
import scipy.signal
import torch
from torch.nn import functional

from benchmarks.inputs import signals
from benchmarks.measuring import Row, medians, require_agreement
from seizurenet.transforms import CWT, GASF, STFT

_BONN_RATE, _CYCLES = 173.61, 6.0


def gasf(scratch: Path, device: str = "cpu") -> list[Row]:
    from pyts.image import GramianAngularField

    windows, ours, theirs = signals(256, 256), GASF(), GramianAngularField()
    batch = torch.from_numpy(windows).to(device)
    works = {
        "ours": lambda: ours(batch[:, None])[:, 0],
        "pyts": lambda: theirs.transform(windows),
    }
    require_agreement("pyts", works["ours"](), works["pyts"](), 1e-3)
    times = medians(works, 25)
    return [Row("GASF, 256 windows of 256 samples", "pyts", times["ours"], times["pyts"], 3)]


def _cwt_peers(windows: np.ndarray, hz: np.ndarray) -> dict[str, Callable[[], np.ndarray]]:
    """Each gives coefficients or power as (window, frequency, time), in float32 if it can."""
    import mne
    import ptwt
    import pywt
    import ssqueezepy

    threads, scales = torch.get_num_threads(), _CYCLES / (2 * math.pi) * _BONN_RATE / hz
    morlet = f"cmor2-{_CYCLES / (2 * math.pi):.6f}"
    wavelet = ssqueezepy.Wavelet(("morlet", {"mu": _CYCLES, "dtype": "float32"}))

    def by_ssqueezepy() -> np.ndarray:
        rising = scales[::-1].astype(np.float32)
        return ssqueezepy.cwt(windows, wavelet, rising, padtype="zero")[0][:, ::-1]

    def by_mne() -> np.ndarray:
        return mne.time_frequency.tfr_array_morlet(
            windows[:, None], _BONN_RATE, hz, _CYCLES, output="power", n_jobs=threads, verbose=False
        )[:, 0]

    def by_fcwt() -> np.ndarray:
        import fcwt

        # It wants a whole number of hertz, so all frequencies are given a hundredfold.
        shape, rate = fcwt.Morlet(_CYCLES / (2 * math.pi)), round(100 * _BONN_RATE)
        rows = fcwt.Scales(shape, fcwt.FCWT_LOGSCALES, rate, 100 * hz[0], 100 * hz[-1], len(hz))
        transform = fcwt.FCWT(shape, threads, False, True)
        found = np.zeros((len(windows), len(hz), windows.shape[1]), np.complex64)
        for window, image in zip(windows, found, strict=True):
            transform.cwt(window, rows, image)
        return found[:, ::-1]

    return {
        **({"fCWT": by_fcwt} if find_spec("fcwt") else {}),
        "ssqueezepy": by_ssqueezepy,
        "PyWavelets": lambda: pywt.cwt(windows, scales, morlet, method="fft")[0].swapaxes(0, 1),
        "MNE": by_mne,
        "ptwt": lambda: (
            ptwt.cwt(torch.from_numpy(windows), scales, morlet)[0].numpy().swapaxes(0, 1)
        ),
    }


def cwt(scratch: Path, device: str = "cpu") -> list[Row]:
    windows = signals(32, 1458)
    windows -= windows.mean(-1, keepdims=True)
    # MNE refuses a wavelet that is longer than the window, which rules out lower rows.
    ours = CWT(_BONN_RATE, (256, 256), min_hz=1.2, max_hz=60, cycles=_CYCLES)

    def shrunk(peer: Callable[[], np.ndarray]) -> Callable[[], torch.Tensor]:
        def work() -> torch.Tensor:
            found = peer()
            power = found.real**2 + found.imag**2 if np.iscomplexobj(found) else found
            return functional.adaptive_avg_pool1d(
                torch.from_numpy(np.ascontiguousarray(power)), 256
            )

        return work

    peers = _cwt_peers(windows, ours.frequencies.double().numpy())
    ours, batch = ours.to(device), torch.from_numpy(windows).to(device)
    works = {"ours": lambda: ours(batch[:, None])[:, 0]}
    works |= {name: shrunk(peer) for name, peer in peers.items()}
    with scipy.fft.set_workers(torch.get_num_threads()), joblib.parallel_config("threading"):
        # Each library scales its rows in its own way.
        images = {n: (image := w()) / image.mean((0, 2), keepdim=True) for n, w in works.items()}
        for name in peers:
            require_agreement(name, images["ours"], images[name], 0.06)
        times = medians(works, 5)
    fastest = min(peers, key=times.__getitem__)
    work = "CWT, 32 windows of 1458 samples → 256 × 256"
    return [Row(work, f"{fastest}, the fastest of {len(peers)}", times["ours"], times[fastest], 5)]


def stft(scratch: Path, device: str = "cpu") -> list[Row]:
    from torchaudio.transforms import Spectrogram

    windows, frame, hop = signals(64, 18, 1024), 256, 32
    ours, bare = STFT(256, frame, hop).to(device), Spectrogram(frame, hop_length=hop).to(device)
    batch = torch.from_numpy(windows).to(device)

    def by_scipy() -> np.ndarray:
        with scipy.fft.set_workers(torch.get_num_threads()):
            found = scipy.signal.stft(windows, 256, "hann", frame, frame - hop, boundary="even")[2]
        return found.real**2 + found.imag**2

    works: dict[str, Callable[[], object]] = {
        "ours": lambda: ours(batch),
        "SciPy": by_scipy,
        "torchaudio": lambda: bare(batch),
    }
    image = ours(batch)
    require_agreement("SciPy", image, by_scipy(), 1e-4)
    require_agreement("torchaudio", image * (frame / 2) ** 2, works["torchaudio"](), 1e-4)
    times, work = medians(works, 25), "STFT, 64 windows × 18 channels × 1024 samples"
    return [
        Row(work, "SciPy", times["ours"], times["SciPy"], 4),
        Row(work, "torchaudio", times["ours"], times["torchaudio"], 1),
    ]
