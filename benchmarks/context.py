"""`scalp` beside `detector`, and beside the same network run with MNE, SciPy and plain torch."""

import copy
import statistics
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np
import scipy.fft
import scipy.signal
import torch
from torch import Tensor, nn
from torch.nn import functional

from benchmarks.inputs import detector, write_corpus, write_recording
from benchmarks.measuring import Row, medians, now, require_agreement
from benchmarks.training import epoch_seconds
from seizurenet.data import EEGDataModule
from seizurenet.experiment.compiling import Compile
from seizurenet.experiment.recipe.config import make_data, make_task, resolve
from seizurenet.inference.checkpoint import checkpoint_file
from seizurenet.inference.events import EventFinder
from seizurenet.inference.predictor import Predictor
from seizurenet.io.recording import ReadOptions
from seizurenet.runtime.memory import keep_freed_memory
from seizurenet.tasks import ContextDetector, Task

_RATE = 128


def _image(samples: np.ndarray) -> Tensor:
    padded = np.pad(samples, [(0, 0)] * (samples.ndim - 1) + [(96, 96)])
    with scipy.fft.set_workers(torch.get_num_threads()):
        hz, _, power = scipy.signal.spectrogram(padded, _RATE, "hann", 256, 192, detrend=False)
    power = power[..., 1:81, :] * hz[1:81, None].astype(np.float32)
    bands = power[..., 32:, :].reshape(*power.shape[:-2], 8, 6, -1).mean(-2)
    return torch.from_numpy(np.log(np.concatenate([power[..., :32, :], bands], -2) + 1e-3))


def _plain(network: nn.Module) -> Any:
    """The same layers in torch's default memory layout."""
    network = copy.deepcopy(network).to(memory_format=torch.contiguous_format)
    for layer in network.modules():
        if isinstance(layer, nn.Conv2d):
            layer.register_forward_pre_hook(lambda _, inputs: inputs[0].contiguous())
    return network


def _assembled(path: Path, network: nn.Module, temperature: Tensor) -> np.ndarray:
    raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
    samples = scipy.signal.resample_poly(raw.get_data(units="uV").astype(np.float32), 1, 2, axis=1)
    taps = scipy.signal.firwin(985, [0.25, 45], window=("kaiser", 6), pass_zero=False, fs=_RATE)
    samples = scipy.signal.oaconvolve(samples, taps[None].astype(np.float32), "same", axes=1)
    inputs = _image(samples), torch.from_numpy(samples)
    with torch.inference_mode():
        logits = network(*(each[None].to(temperature.device) for each in inputs))[0]
    return (logits / temperature).softmax(-1).cpu().numpy()


def scalp(scratch: Path, device: str = "cpu") -> list[Row]:
    """From the file to the events; the peer stops at the probabilities."""
    path = write_recording(scratch / "hour.edf", 3600)
    task = (
        ContextDetector.load_from_checkpoint(checkpoint_file(Path("scalp")), "cpu")
        .to(device)
        .eval()
    )

    def detect(predictor: Predictor) -> np.ndarray:
        scan = predictor.scan(path, ReadOptions())
        EventFinder(predictor).events(scan)
        return scan.probabilities

    models = {"scalp": Path("scalp"), "detector": detector(scratch)}
    works = {name: partial(detect, Predictor(at, device=device)) for name, at in models.items()}
    works["peer"] = partial(_assembled, path, _plain(task.network), task.temperature)
    keep_freed_memory()
    found = {name: work() for name, work in works.items()}
    require_agreement("the plain network", found["scalp"], found["peer"], 0.02)
    times, work = medians(works, 5), "`detect scalp`, an hour of 18 channels"
    return [
        Row(work, "a model of `detector`", times["scalp"], times["detector"], 4, at_most=True),
        Row(
            work, "MNE reads; SciPy filters; plain float32 torch", times["scalp"], times["peer"], 2
        ),
    ]


def _context_detector(scratch: Path, steps: int) -> tuple[EEGDataModule, Task]:
    root = write_corpus(scratch / "context-data", patients=4, seconds=300)
    words = ["--data.root", str(root), "--data.loading.windows_per_epoch", str(8 * steps)]
    config = resolve("context-detector", words)
    data, task = make_data(config), make_task(config)
    task.prepare(data)
    return data, task


def compiled_step(scratch: Path, device: str = "cpu") -> list[Row]:
    """The first epoch, which holds the compiling, is left out."""
    keep_freed_memory()
    steps, seconds = 20 if device == "cpu" else 100, []
    for callbacks in ([Compile()], []):
        data, task = _context_detector(scratch, steps)
        epochs = epoch_seconds(data, task, 4, *callbacks, accelerator=device)
        seconds.append(statistics.median(epochs[1:]) / steps)
    work = "a step of `context-detector --compile true`"
    return [Row(work, "without it", seconds[0], seconds[1], 1)]


def context_step(scratch: Path, device: str = "cpu") -> list[Row]:
    """The peer has its crops ready; SeizureNet also draws them, and simulates what it adds."""
    steps = 20 if device == "cpu" else 100
    data, task = _context_detector(scratch, steps)
    batch = data.with_images(next(iter(data.train_dataloader())))
    network, labels = _plain(task.network).to(device), batch["label"].to(device)
    require_agreement("SciPy's spectrogram", batch["image"], _image(batch["signal"].numpy()), 1e-3)
    optimizer, seconds = torch.optim.AdamW(network.parameters()), []
    for _ in range(1 + 2 * steps):
        began = now()
        optimizer.zero_grad()
        logits = network(_image(batch["signal"].numpy()).to(device), batch["signal"].to(device))
        functional.cross_entropy(logits.flatten(0, 1), labels.flatten()).backward()
        optimizer.step()
        seconds.append(now() - began)

    keep_freed_memory()
    ours = statistics.median(epoch_seconds(data, task, 4, accelerator=device)[1:]) / steps
    work, peer = "a training step of `context-detector`", "SciPy's STFT; a plain float32 loop"
    return [Row(work, peer, ours, statistics.median(seconds[1:]), 2)]
