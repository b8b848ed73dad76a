"""Commands that use a trained model."""

import logging
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from seizurenet.cli import terminal
from seizurenet.cli.arguments import reading_options
from seizurenet.errors import SeizureNetError
from seizurenet.inference.model import SIMULATED, Predictor
from seizurenet.io.writing import csv_text, safe_name
from seizurenet.memory import keep_freed_memory

log = logging.getLogger("seizurenet")


def _load(options: Namespace, device: str | None = None) -> Predictor:
    keep_freed_memory()
    predictor = Predictor(options.model, options.trusted, device)
    if predictor.card.simulated:
        log.warning(SIMULATED)
    return predictor


def _names(files: Sequence[Path]) -> dict[Path, str]:
    """Each file's stem, or as much more of its path as tells it from the others."""
    parts = {file: file.absolute().parts for file in files}
    names = {file: file.stem for file in files}
    for depth in range(1, max(map(len, parts.values())) + 2):
        taken = Counter(name.casefold() for name in names.values())
        for file in [file for file, name in names.items() if taken[name.casefold()] > 1]:
            own = parts[file]
            stem = "/".join([*own[-depth - 1 : -1], file.stem])
            names[file] = stem if depth < len(own) else "/".join(own[-2:])
    return names


def _each(files: Sequence[Path], work: Callable[[Path, str], None]) -> int:
    """A bad file is reported, the others are done, and the status says so."""
    failed = 0
    for file, name in _names(files).items():
        try:
            work(file, name)
        except SeizureNetError as error:
            terminal.error(error)
            failed = 1
    return failed


def predict(options: Namespace) -> int:
    predictor = _load(options)
    printed: list[str] = []
    predictor.check_baseline(options.baseline)

    def work(file: Path, name: str) -> None:
        scan = predictor.scan(file, reading_options(options), baseline=options.baseline)
        table = predictor.table(scan).assign(recording=terminal.harmless(name))
        sys.stdout.write(csv_text(table, header=not printed))
        printed.append(name)

    return _each(options.files, work)


def detect(options: Namespace) -> int:
    from seizurenet.inference.detecting import Detector, output_files, require_replaceable

    if not 0 < options.chunk_seconds <= 86400:
        raise SeizureNetError("--chunk-seconds must be above 0, and at most a day.")
    predictor = _load(options)
    detector = Detector(predictor)
    detector.caveats += [SIMULATED] if predictor.card.simulated else []

    def work(file: Path, name: str) -> None:
        name = name if "/" not in name and len(name) < 200 else safe_name(name.replace("/", "_"))
        target, page, _ = output_files(options.out, name)
        if not options.overwrite:
            require_replaceable(options.out, name, options.edf_annotations)
        scan = predictor.scan(file, reading_options(options), chunk_s=options.chunk_seconds)
        events = detector.write(scan, options.out, name, options.edf_annotations)
        print(terminal.harmless(f"{file}: {len(events)} event(s). {target}  {page}"))

    return _each(options.files, work)


def export(options: Namespace) -> None:
    from seizurenet.inference.export import export as write

    if options.out.suffix.lower() != ".onnx":
        raise SeizureNetError(f"{options.out}: give a file name that ends in .onnx.")
    difference = write(_load(options, "cpu"), options.out)
    print(f"{options.out} (onnxruntime differs from torch by at most {difference:.1g})")
