"""The columns and values by which users describe their clips: class, patient, split and rate."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from seizurenet.corpora.corpus import Role
from seizurenet.corpora.listing import Listing
from seizurenet.corpora.patients import SAME_PATIENT, some
from seizurenet.errors import SeizureNetError, suggestion
from seizurenet.io.events.labels import folded
from seizurenet.io.files import File
from seizurenet.io.messages import quoted
from seizurenet.io.text.tables import Table

LABEL = (
    "label",
    "labels",
    "class",
    "class_name",
    "y",
    "target",
    "category",
    "diagnosis",
    "seizure",
)
PATIENT = tuple(
    word + ending
    for word in ("patient", "subject", "participant")
    for ending in ("", "_id", "_name", "_no", "_number")
)
SPLIT = ("split", "role", "partition", "subset")
RATE = ("rate", "sampling_rate", "sample_rate", "sampling_frequency", "fs", "sfreq", "hz")
ROLES: dict[str, Role] = {
    **dict.fromkeys(("train", "training"), "train"),
    **dict.fromkeys(("val", "valid", "validation", "dev"), "val"),
    **dict.fromkeys(("test", "testing", "eval", "evaluation"), "test"),
}


def unify(names: Iterable[str]) -> list[str]:
    """Spell alike, in the commonest way, names that differ only in letter case or spaces."""
    # A spreadsheet or pandas may write the class 1 as 1.0.
    tidy = [re.sub(r"^(-?\d+)[.,]0$", r"\1", " ".join(name.split())) for name in names]
    spelling: dict[str, str] = {}
    for name, _ in Counter(tidy).most_common():
        spelling.setdefault(folded(name), name)
    return [spelling[folded(name)] for name in tidy]


class Columns:
    """A table's rows, read by the meaning of their columns."""

    def __init__(self, listing: Listing, file: File, table: Table) -> None:
        self._listing, self._file, self._table = listing, file, table
        self.patients_from = "no column names them"
        self.taken: set[int] = set()
        listing.notes += [f"{file.name}: {note}" for note in table.notes]

    def find(self, names: Sequence[str]) -> int | None:
        column = self._table.find(*names)
        if column is not None:
            self.taken.add(column)
        return column

    def cells(self, column: int, required: bool = True) -> list[str]:
        cells = [row[column] for row in self._table.rows]
        if required and "" in cells:
            raise SeizureNetError(
                f"{self._file}: line {self._table.lines[cells.index('')]} has nothing in the "
                f"column {self._table.header[column]!r}. Fill it in or remove the line."
            )
        return cells

    def labels(self) -> list[str]:
        asked = self._listing.options.label_column
        column = self.find([asked] if asked else LABEL)
        if column is None:
            header = self._table.header
            raise SeizureNetError(
                f"{self._file}: has no column {asked or 'label'!r} "
                f"(it has {some(header, 8)})."
                f"{suggestion(asked or 'label', header)} Name the column of classes with "
                "--data.corpus_options.label_column."
            )
        return unify(self.cells(column))

    def patients(self) -> Sequence[str | None]:
        column = self._filled(PATIENT)
        if column is None:
            return self._nothing()
        self.patients_from = f"the column {quoted(self._table.header[column])}"
        return [SAME_PATIENT.get(name.lower(), name) for name in unify(self.cells(column))]

    def roles(self) -> Sequence[Role | None]:
        column = self._filled(SPLIT)
        if column is None:
            # "set" can also be a class, as in Bonn: it is a split only if its values say so.
            column = self._table.find("set")
            if column is None or {c.lower() for c in self.cells(column, False)} - ROLES.keys():
                return self._nothing()
            self.taken.add(column)
        cells = self.cells(column)
        for cell, line in zip(cells, self._table.lines, strict=True):
            if cell.lower() not in ROLES:
                raise SeizureNetError(
                    f"{self._file}: line {line} has the split {cell[:40]!r}. "
                    "Use train, val or test."
                )
        return [ROLES[cell.lower()] for cell in cells]

    def rates(self) -> Sequence[float | None]:
        """Each row's own, or else the one given for the whole corpus."""
        column = self._filled([*RATE, *(f"{name}_hz" for name in RATE)])
        rates = [self._listing.reading.sampling_rate] * len(self._table.rows)
        for row, cell in enumerate([] if column is None else self.cells(column, required=False)):
            if cell.lower() not in ("", "n/a", "na", "nan"):
                line = self._table.lines[row]
                rates[row] = rate = self._table.number(re.sub(r"(?i)\s*hz$", "", cell), line)
                if not 0 < rate < float("inf"):
                    raise SeizureNetError(
                        f"{self._file}: line {line} has the rate {cell[:40]!r}. Give it in Hz."
                    )
        return rates

    def note_unused(self) -> None:
        """A patient column under an unusual name must not be passed over in silence."""
        for column, name in enumerate(self._table.header):
            if column not in self.taken and name:
                self._listing.remark(f"Columns of {self._file.name} that were not used", name)

    def _filled(self, names: Sequence[str]) -> int | None:
        column = self.find(names)
        return column if column is not None and any(self.cells(column, required=False)) else None

    def _nothing(self) -> list[None]:
        return [None] * len(self._table.rows)
