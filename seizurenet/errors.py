"""The one error that users are meant to see."""

import difflib
from collections.abc import Iterable


class SeizureNetError(ValueError):
    """Bad input. The message is one line with the file or option, the cause and the remedy."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """' Did you mean X?' for the nearest choice, or nothing when none is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower(), by_lower, n=1)
    return f" Did you mean {by_lower[nearest[0]]}?" if nearest else ""
