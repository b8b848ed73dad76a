"""python -m benchmarks.pretraining SCALP OUT: does `pretrain` help where labels are few?

The task is to tell CHB-MIT's seizures from the minutes after them, in windows of 8 s. Half of the
patients are only ever tested. Encoders pretrain on the other half without its labels, and then
learn from four of those patients with labels. Finished runs in OUT are kept.
"""

import argparse
import json
from pathlib import Path

from benchmarks.measuring import print_table
from seizurenet.cli.main import execute
from seizurenet.corpora.registry import open_corpus

_RESNET = ("timm/resnet18.a1_in1k", "--model.network.max_stride", 8)
_RANDOM = ("--model.network.pretrained", "false")
_STARTS = {
    "small encoder, random": ("small",),
    "small encoder, pretrain": ("small",),
    "ResNet-18, random": (*_RESNET, *_RANDOM),
    "ResNet-18, ImageNet": _RESNET,
    "ResNet-18, pretrain": (*_RESNET, *_RANDOM),
}
_LABELLED, _SEEDS = 4, 3
_PRETRAINING = (
    *("--data.windows.length_s", 16, "--model.patch_size", "[4, 8]"),
    *("--data.batch_size", 16, "--trainer.max_epochs", 2),
)
_CLASSIFIER = (
    *("--data.transform", "[RhythmSpectrogram]", "--data.windows", "{length_s: 8, overlap: 0}"),
    *("--data.preprocessing", "{montage: neighbours, bandpass_hz: [0.5, 40]}"),
    *("--data.batch_size", 8, "--data.loading.windows_per_epoch", 480, "--trainer.max_epochs", 1),
    *("--model.learning_rate", 0.001, "--selection.monitor", "null", "--test", "false"),
)


def seizurenet(out: Path, *words: object) -> Path:
    is_done = (out / "metrics.json").exists()
    if not is_done and execute([*map(str, words), "--out", str(out), "--overwrite"]):
        raise SystemExit(1)
    return out


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scalp", type=Path, help="the folder of the corpora in docs/scalp.md")
    parser.add_argument("out", type=Path)
    options = parser.parse_args()
    root = next(options.scalp.glob("chbmit*"))
    patients = sorted({str(entry.patient) for entry in open_corpus(root).entries})
    known, tested, rows = patients[::2], patients[1::2], []
    for name, encoder in _STARTS.items():
        folder, scores = options.out / name.replace(", ", "-").replace(" ", "-"), []
        start: tuple[object, ...] = ("--model.network.encoder", *encoder)
        if name.endswith("pretrain"):
            words = ("run", "pretrain", "--data.root", root, "--data.patients", *known, *start)
            start = ("--start_from", seizurenet(folder / "encoder", *words, *_PRETRAINING))
        for seed in range(_SEEDS):
            few = (known * 2)[seed * _LABELLED :][:_LABELLED]
            words = ("run", "detector", "--data.root", root, "--data.patients", *few, *start)
            run = seizurenet(folder / f"run-{seed}", *words, *_CLASSIFIER, "--seed", seed)
            words = ("evaluate", run, root, "--data.patients", *tested)
            metrics = seizurenet(folder / f"test-{seed}", *words) / "metrics.json"
            scores.append(json.loads(metrics.read_text())["window"]["auc"])
        rows.append([name, *(f"{auc:.3f}" for auc in (*scores, sum(scores) / _SEEDS))])
    print_table(["Start", *(f"AUC, seed {seed}" for seed in range(_SEEDS)), "Mean"], rows)


if __name__ == "__main__":
    main()
