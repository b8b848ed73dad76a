"""``detect`` on many recordings, into a folder that earlier commands may have begun."""

import logging
import math
import os
import re
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from seizurenet.corpora.corpus import CorpusOptions
from seizurenet.detection.receipts import (
    ANNOTATIONS,
    PAGE,
    TABLE,
    Receipt,
    Settings,
    Summary,
    is_file,
)
from seizurenet.detection.rule import DetectionRule, find_events
from seizurenet.errors import SeizureNetError, describe
from seizurenet.inference.events import EventFinder
from seizurenet.inference.predictor import Predictor
from seizurenet.inference.streaming import Scan
from seizurenet.io.events.files import write_edf_annotations, write_events
from seizurenet.io.files import File
from seizurenet.io.folders import require_folder
from seizurenet.io.identity import recording_id
from seizurenet.io.recording import ReadOptions
from seizurenet.review import earlier
from seizurenet.review.images import model_images
from seizurenet.review.index import update_index
from seizurenet.review.labels import LabelFinder
from seizurenet.review.names import claim_names
from seizurenet.review.outputs import Outputs, holding, holding_folder
from seizurenet.review.page import Page, write_review_page
from seizurenet.review.stamps import recording_stamp, sha256

log = logging.getLogger("seizurenet")

_INDEX_EVERY_S = 30


@dataclass(frozen=True)
class Options:
    threshold: float | None
    reading: ReadOptions
    labels: CorpusOptions
    edf_annotations: bool
    chunk_s: float
    overwrite: bool


class Batch:
    def __init__(
        self, predictor: Predictor, model: str, files: Sequence[Path], out: Path, options: Options
    ) -> None:
        self._predictor, self._out, self._options = predictor, out, options
        self._finder = EventFinder(predictor, options.threshold)
        reading = {k: value for k, value in asdict(options.reading).items() if value is not None}
        self._settings = Settings(sha256(predictor.path), options.threshold, reading, model)
        self._wanted = (TABLE, PAGE, ANNOTATIONS)[: 2 + options.edf_annotations]
        self._labels = LabelFinder(options.reading, options.labels)
        self._indexed_at = -math.inf
        require_folder(out)
        with holding_folder(out):
            self._names = claim_names(out, list(filter(is_file, files)), self._settings)

    def detect(self, file: Path) -> tuple[Receipt, bool]:
        """The recording's receipt, and whether it was done already."""
        if file not in self._names:
            _ = File(file).size  # It says what is wrong with the path.
            raise SeizureNetError(f"{file}: has only just appeared. Run the command again.")
        if time.monotonic() - self._indexed_at > _INDEX_EVERY_S:
            update_index(self._out)
            self._indexed_at = time.monotonic()
        with holding(self._out, self._names[file]) as outputs:
            try:
                was_done = self._bring_up_to_date(file, outputs)
            except Exception as error:
                # A staged file is called by the name that it was to get.
                text = describe(error, file).replace(
                    f"{outputs.staging}{os.sep}", str(outputs.path(""))
                )
                with suppress(SeizureNetError):
                    outputs.note(replace(outputs.receipt, error=text))
                raise SeizureNetError(text) from error
            outputs.note(replace(outputs.receipt, error=""))
            for ending in outputs.users_own():
                log.warning(
                    f"{outputs.path(ending)}: keeps your changes. --overwrite would set it aside."
                )
            return outputs.receipt, was_done

    def _bring_up_to_date(self, file: Path, outputs: Outputs) -> bool:
        options, ours = self._options, outputs.detections()
        job = replace(
            outputs.receipt,
            settings=self._settings,
            stamp=recording_stamp(file),
            labels_stamp=self._labels.stamp(file, ours),
        )
        if not options.overwrite:
            if outputs.is_done(job, self._wanted):
                return True
            outputs.refuse_early(job)

        scan = self._predictor.scan(file, options.reading, chunk_s=options.chunk_s)
        job = replace(job, recording_id=recording_id(scan.recording))
        alarms, recording = self._finder.events(scan), scan.recording
        write_events(outputs.staging / TABLE, alarms, recording.duration_s, recording.start)
        if ANNOTATIONS in self._wanted:
            write_edf_annotations(outputs.staging / ANNOTATIONS, alarms, recording.start)
        may_be_anothers = outputs.receipt.recording_id not in ("", job.recording_id)
        if may_be_anothers:
            log.warning(f"{file}: holds other EEG than when it was last detected.")
        elif outputs.are_an_earlier_releases:
            may_be_anothers = not self._adopt(scan, outputs, job)
            if outputs.is_done(job, self._wanted) and not options.overwrite:
                return True

        labels, notes = self._labels.read(file, recording, ours)
        for note in notes:
            log.warning(note)
        page = Page(
            job.name,
            job.recording_id,
            self._finder.trace(scan),
            self._finder.rule,
            alarms,
            scan.signal,
            self._predictor.card.preprocessing,
            start=recording.start,
            model=self._settings.model_name,
            draw_images=model_images(self._predictor, scan.signal),
            labels=labels,
            caveats=self._finder.caveats,
            notes=_without_folders([*scan.notes, *notes], file),
            former_key=outputs.receipt.former_key,
        )
        write_review_page(outputs.staging / PAGE, page)
        words = labels.in_words() if labels else ""
        job = replace(job, summary=_summary(page), labels=words, former_key=page.former_key)
        outputs.commit(job, options.overwrite, keep_copies=may_be_anothers)
        return False

    def _adopt(self, scan: Scan, outputs: Outputs, job: Receipt) -> bool:
        """Takes over an earlier release's outputs. False if they may be another recording's."""
        out, name, recording = self._out, job.name, scan.recording
        if same_eeg := earlier.shows(out, name, scan.signal):
            outputs.note(earlier.adopted(out, outputs.receipt))
            return True
        if same_eeg is None:
            # The first release left nothing but its results to show what was done.
            if earlier.has_same_events(out, name, outputs.staging / TABLE):
                outputs.note(earlier.adopted(out, replace(job, done=True, labels_stamp=None)))
                return True
            # It had no --threshold either, so its results are those of the model's own rule.
            alarms = find_events(self._finder.trace(scan), self._predictor.rule or DetectionRule())
            write_events(outputs.staging / "plain", alarms, recording.duration_s, recording.start)
            if earlier.has_same_events(out, name, outputs.staging / "plain"):
                outputs.note(earlier.adopted(out, outputs.receipt))
                return bool(alarms)
        if not self._options.overwrite:
            outputs.give_up_name()
            raise SeizureNetError(
                f"{outputs.path(PAGE)}: was written by an earlier release, for another recording "
                "or with another model. Choose another --out, or pass --overwrite, which keeps "
                "the old outputs as .bak files."
            )
        outputs.note(replace(earlier.adopted(out, outputs.receipt), former_key=""))
        return False


def _summary(page: Page) -> Summary:
    return Summary(
        page.trace.duration_s,
        len(page.alarms),
        sum(event.duration for event in page.alarms),
        page.scored_s,
        page.peak,
        [*page.caveats, *page.notes],
    )


def _without_folders(notes: Sequence[str], file: Path) -> list[str]:
    """A page gets passed on, and folders are often named after patients."""
    folders = (str(File(path)).removesuffix(File(path).name) for path in (file.absolute(), file))
    pattern = "|".join(map(re.escape, filter(None, folders)))
    return [re.sub(rf"(?<![\w/])({pattern})", "", note) for note in notes]
