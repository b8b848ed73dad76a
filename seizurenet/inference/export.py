"""One ONNX file from raw windows to probabilities."""

import json
import logging
import warnings
from dataclasses import asdict
from pathlib import Path

import numpy as np
import torch

from seizurenet import __version__
from seizurenet.errors import SeizureNetError
from seizurenet.inference.predictor import Predictor
from seizurenet.io.writing import write_bytes

FORMAT = 1
_TOLERANCE = 1e-3


def export(predictor: Predictor, path: Path) -> float:
    """Writes the file if onnxruntime agrees with torch, and gives their largest difference."""
    try:
        import onnx
        import onnxruntime
        import onnxscript  # noqa: F401
    except ImportError as error:
        raise SeizureNetError(
            f"Exporting needs {error.name}. Install the export extra: pip install '.[export]'"
        ) from error
    card, scorer = predictor.card, predictor.scorer
    if scorer is None or predictor.stand_ins:
        raise SeizureNetError(
            f"{predictor.path}: predicts with a baseline, and only networks export. "
            "Use `seizurenet predict`."
        )
    # A random walk has roughly the spectrum of EEG.
    shape, varying = predictor.sampler.example(card.window_shape[0])
    axes = {0: torch.export.Dim("batch"), **varying}
    walk = torch.randn(5, *shape, generator=torch.Generator().manual_seed(0)).cumsum(-1)
    walk -= walk.mean(-1, keepdim=True)
    windows = walk / walk.std() * float(np.sqrt(np.prod(card.amplitudes)) or 50)
    trials = list(windows.split([1, 4]))
    if varying:
        # Fewer channels and seconds, which a size that was fixed by mistake would fail on.
        trials += [windows[:1, :1, : n * card.window_samples].contiguous() for n in (1, 23)]
    with torch.no_grad():
        expected = [scorer.cpu()(each).numpy() for each in trials]
    for name in ("torch.onnx", "onnxscript", "onnx_ir"):
        logging.getLogger(name).setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            program = torch.onnx.export(
                scorer,
                (windows[:2],),
                input_names=["windows"],
                output_names=["probabilities"],
                dynamic_shapes=(axes,),
                dynamo=True,
                verbose=False,
            )
        assert program is not None
        model = program.model_proto
        for node in model.graph.node:
            del node.metadata_props[:]  # Stack traces, with this machine's paths.
        onnx.helper.set_model_props(model, _metadata(predictor))
        content = model.SerializeToString()
        session = onnxruntime.InferenceSession(content, providers=["CPUExecutionProvider"])
        pieces = [session.run(None, {"windows": w.numpy()})[0] for w in trials]
    except Exception as error:  # The exporter has no error type of its own for all failures.
        cause = str(error.__cause__ or error).strip().splitlines()[0][:160]
        raise SeizureNetError(
            f"{predictor.path}: its transform or network cannot be written as ONNX ({cause}). "
            "GASF, CWT and STFT models export."
        ) from error
    difference = float(np.max([np.abs(a - b).max() for a, b in zip(pieces, expected, strict=True)]))
    if not difference <= _TOLERANCE:
        raise SeizureNetError(
            f"{predictor.path}: onnxruntime differs from torch by {difference:.2g}, so nothing was "
            "written. Upgrade onnxruntime, or use `seizurenet predict`."
        )
    write_bytes(path, content)
    return difference


def _metadata(predictor: Predictor) -> dict[str, str]:
    card = predictor.card
    facts = {
        "format": FORMAT,
        "seizurenet": __version__,
        "classes": predictor.outputs,
        "channels": card.channels,
        "each_channel": card.each_channel,
        "sampling_rate": card.sampling_rate,
        "window_samples": card.window_samples,
        "margin_s": predictor.sampler.margin_s or None,
        "unit": "uV",
        "preprocessing": asdict(card.preprocessing),
        "detection": asdict(predictor.rule) if predictor.rule else None,
        "simulated": card.simulated,
    }
    return {key: json.dumps(value) for key, value in facts.items()}
