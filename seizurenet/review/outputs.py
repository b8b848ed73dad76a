"""A recording's outputs as one unit: done or not, and never at the cost of a user's work.

The files are written aside, noted in the receipt, and only then moved into place. So whenever the
process stops, each file in the folder is either known as ours or is the user's.
"""

import logging
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path

from seizurenet.detection.receipts import (
    ANNOTATIONS,
    ENDINGS,
    FOLDER,
    PAGE,
    TABLE,
    Receipt,
    is_file,
    read_receipt,
)
from seizurenet.errors import SeizureNetError
from seizurenet.io.writing import locked
from seizurenet.review import earlier
from seizurenet.review.stamps import sha256

log = logging.getLogger("seizurenet")


class Outputs:
    def __init__(self, out: Path, receipt: Receipt) -> None:
        self.out, self.receipt = out, receipt
        self.staging = out / FOLDER / f"{receipt.name}.part"

    def path(self, ending: str) -> Path:
        return self.out / (self.receipt.name + ending)

    def note(self, receipt: Receipt) -> None:
        if receipt != self.receipt and is_file(self.receipt.file(self.out)):
            receipt.write(self.out)
            self.receipt = receipt

    def users_own(self, wanted: Collection[str] = ()) -> list[str]:
        """The endings of files that were changed, or that we did not write and now want to."""
        known = {*self.receipt.hashes, *wanted}
        return [ending for ending in ENDINGS if ending in known and self._is_users(ending)]

    def _is_users(self, ending: str) -> bool:
        path = self.path(ending)
        return is_file(path) and sha256(path) not in self.receipt.hashes.get(ending, ())

    @property
    def are_an_earlier_releases(self) -> bool:
        return not self.receipt.hashes and bool(earlier.table_hash(self.out, self.receipt.name))

    def detections(self) -> list[Path]:
        """The files that hold a model's events, and so are no labels even beside the recording."""
        ours = [end for end in self.receipt.hashes if end != PAGE]
        if not ours and is_file(table := self.path(TABLE)):
            original = earlier.table_hash(self.out, self.receipt.name)
            unchanged = sha256(table) == original if original else earlier.may_be_detected(table)
            return [table, self.path(ANNOTATIONS)] if unchanged else []
        return [self.path(ending) for ending in ours if not self._is_users(ending)]

    def is_done(self, job: Receipt, wanted: Collection[str]) -> bool:
        own = self.receipt
        return (
            (own.done, own.settings, own.stamp) == (True, job.settings, job.stamp)
            and own.labels_stamp in (None, job.labels_stamp)
            and all(ending in own.hashes and is_file(self.path(ending)) for ending in wanted)
        )

    def refuse_early(self, job: Receipt) -> None:
        """What ``commit`` would surely refuse, but before a scan that may take minutes."""
        if self.receipt.hashes:
            changed = self.users_own() if self.receipt.settings != job.settings else []
            if changed:
                raise self.refusal(changed[0])
        elif self._is_users(TABLE) and not (self.detections() or self.are_an_earlier_releases):
            raise self.refusal(TABLE)

    def give_up_name(self) -> None:
        self.receipt.file(self.out).unlink()

    def refusal(self, ending: str) -> SeizureNetError:
        state = "was changed after detect wrote it" if ending in self.receipt.hashes else "exists"
        return SeizureNetError(
            f"{self.path(ending)}: {state}, and may be your own work. Move it, choose another "
            "--out, or pass --overwrite, which keeps it as a .bak file."
        )

    def commit(self, receipt: Receipt, overwrite: bool, keep_copies: bool = False) -> None:
        """Puts the staged files in place. ``keep_copies`` sets even our own old ones aside."""
        old = self.receipt.hashes
        new = {end: sha256(self.staging / end) for end in ENDINGS if is_file(self.staging / end)}
        theirs = [end for end in self.users_own(new) if sha256(self.path(end)) != new.get(end)]
        # A correction stays in place as long as the result that it corrects is the same.
        stay = [] if overwrite else [end for end in theirs if new.get(end) in old.get(end, ())]
        if not overwrite and (clashes := [end for end in theirs if end not in stay]):
            raise self.refusal(clashes[0])

        both = {end: [*old.get(end, ()), own] for end, own in new.items()}
        self.note(replace(self.receipt, done=False, hashes=old | both))
        for ending in ENDINGS:
            path = self.path(ending)
            if ending in stay or not (ending in old or ending in new):
                continue
            if is_file(path) and (keep_copies or ending in theirs):
                log.warning(f"{path} is kept as {path.rename(backup_of(path)).name}.")
            if ending in new:
                (self.staging / ending).replace(path)
            else:
                path.unlink(missing_ok=True)
        self.note(replace(receipt, done=True, hashes={end: [own] for end, own in new.items()}))


def backup_of(path: Path) -> Path:
    """A free name beside it, which no command reads."""
    names = (path.with_name(f"{path.name}.bak{number or ''}") for number in count())
    return next(other for other in names if not other.exists())


@contextmanager
def holding(out: Path, name: str) -> Iterator[Outputs]:
    """The outputs of this name, which no other process touches meanwhile."""
    waiting = f"Waiting for another command, which is writing {out / name}."
    with locked(out / FOLDER / f"{name}.lock", waiting):
        if (receipt := read_receipt(out, name)) is None:
            raise SeizureNetError(f"{out}: was emptied while in use. Run the command again.")
        outputs = Outputs(out, receipt)
        shutil.rmtree(outputs.staging, ignore_errors=True)
        try:
            yield outputs
        finally:
            shutil.rmtree(outputs.staging, ignore_errors=True)


@contextmanager
def holding_folder(out: Path) -> Iterator[None]:
    """For giving names and writing the index. No recording has the name of this lock."""
    with locked(out / FOLDER / "index.lock"):
        yield
