"""The events file that the review page saves: SzCORE's columns, and how each row was judged.

Its rows cover the recording. Those that are undecided or unseen have no eventType.
"""

from seizurenet.errors import SeizureNetError
from seizurenet.io.events.labels import UNDECIDED, UNSEEN
from seizurenet.io.messages import quoted
from seizurenet.io.text.tables import Table

FORMAT = 1
COLUMNS = ("review", "reviewFormat")


def reviewed_labels(table: Table) -> list[str] | None:
    """A label for each row; None for any other table."""
    kind, review, version = (table.find(name) for name in ("eventType", *COLUMNS))
    if kind is None or review is None or version is None:
        return None
    # Rows that were added in an editor may leave the version out.
    if other := {row[version] for row in table.rows} - {str(FORMAT), f"{FORMAT}.0", "", "n/a"}:
        raise SeizureNetError(
            f"{table.source}: its reviewFormat is {quoted(min(other))}, and this version reads "
            f"{FORMAT}. Upgrade SeizureNet."
        )
    return [
        row[kind]
        if row[kind] not in ("", "n/a")
        else UNSEEN
        if row[review] == "unseen"
        else UNDECIDED
        for row in table.rows
    ]
