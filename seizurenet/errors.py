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


def describe(error: Exception, file: object) -> str:
    """One line for whatever went wrong with one file of many."""
    if isinstance(error, SeizureNetError):
        return str(error)
    if isinstance(error, OSError):
        place = error.filename or file
        return f"{place}: {error.strerror or error}. Check the path and the free space."
    cause = " ".join(f"{type(error).__name__} {error}".split())[:200]
    return f"{file}: could not be processed ({cause}). Check it with `seizurenet inspect`."
