"""``index.html``: every recording of an output folder, the most suspicious first."""

import logging
import os
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from urllib.parse import quote

from seizurenet.corpora.levels import find_patients
from seizurenet.corpora.listing import shared_depth
from seizurenet.detection.receipts import PAGE, TABLE, Receipt, Summary, is_file, read_receipts
from seizurenet.errors import SeizureNetError
from seizurenet.reports.pages import write_page
from seizurenet.review import earlier
from seizurenet.review.outputs import holding_folder

INDEX = "index.html"
_MARK = b"<!-- The index of seizurenet detect, which replaces this file. -->"


@dataclass(frozen=True)
class Row:
    recording: str
    patient: str
    name: str
    summary: Summary | None
    """None while there are no outputs."""
    recording_id: str = ""
    model: str = ""
    labels: str = ""
    error: str = ""

    @property
    def link(self) -> str:
        return quote(os.fsencode(self.name + PAGE))


def update_index(out: Path) -> bool:
    """Its failure is only a warning, since each command writes it anew."""
    try:
        _write_index(out)
    except SeizureNetError as error:
        logging.getLogger("seizurenet").warning(error)
        return False
    return True


def _write_index(out: Path) -> None:
    path = out / INDEX
    with holding_folder(out):
        if is_file(path) and _MARK not in path.read_bytes():
            raise SeizureNetError(
                f"{path}: is not the index of detect, and is left as it is. Rename it to get one."
            )
        rows, patients_from = _rows(out)
        rows.sort(key=_order)
        summaries = [row.summary for row in rows if row.summary]
        # What holds for every recording is said once.
        shared = [
            warning
            for warning in (summaries[0].warnings if len(summaries) > 1 else ())
            if all(warning in own.warnings for own in summaries)
        ]
        write_page(
            path,
            INDEX,
            package="seizurenet.review",
            folder=out.resolve().name,
            rows=rows,
            summaries=summaries,
            shared=shared,
            models=list(dict.fromkeys(row.model for row in rows if row.summary)),
            patients_from=patients_from,
        )


def _order(row: Row) -> tuple[bool, float, float, str]:
    own = row.summary
    return not own, -own.alarm_s if own else 0, -(own.peak or 0) if own else 0, row.recording


def _rows(out: Path) -> tuple[list[Row], str]:
    receipts = [own for own in read_receipts(out) if own.hashes or is_file(own.recording(out))]
    paths = [own.recording(out).parts for own in receipts]
    depth = shared_depth(PurePosixPath(*parts) for parts in paths)
    relative = [PurePosixPath(*parts[depth:]) for parts in paths]
    patients = find_patients(relative)
    rows = [
        Row(
            str(path),
            patients.of.get(path, Path(*parts).parent.name),
            own.name,
            own.summary if own.done else None,
            own.recording_id,
            _model(own),
            own.labels,
            own.error,
        )
        for own, path, parts in zip(receipts, relative, paths, strict=True)
    ]
    named = {own.name for own in receipts if own.hashes}
    for name in {path.name.removesuffix(TABLE) for path in out.glob("*" + TABLE)} - named:
        if earlier.table_hash(out, name):
            rows.append(Row(name, "", name, earlier.summary(out, name), model="an earlier release"))
    how = (
        patients.how.partition(":")[0] if patients.of else "unknown, so each one's folder is shown"
    )
    return rows, how


def _model(receipt: Receipt) -> str:
    settings = receipt.settings
    threshold = "" if settings.threshold is None else f" at a threshold of {settings.threshold:g}"
    return settings.model_name + threshold
