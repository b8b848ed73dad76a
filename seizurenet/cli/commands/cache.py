"""Show what the cache holds, or prune it.

Pruning removes preprocessed recordings, the least recently used first. Downloads stay.
"""

import math
import time
from argparse import ArgumentParser, Namespace

from seizurenet.errors import SeizureNetError
from seizurenet.io.messages import size_text
from seizurenet.io.writing import cache_folder
from seizurenet.reports.text import harmless, text_table

_DAY_S = 86400
_AGES = {"in the last day": 1, "in the last 30 days": 30, "earlier": math.inf}


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--prune", action="store_true", help="remove all that no --keep option keeps")
    add("--keep-days", type=float, metavar="N", help="keep only what was used this recently")
    add("--keep-gb", type=float, metavar="N", help="keep at most this much")


def run(options: Namespace) -> None:
    from seizurenet.io import cache_usage

    days, gigabytes = options.keep_days, options.keep_gb
    limits = [limit for limit in (days, gigabytes) if limit is not None]
    if not all(limit >= 0 for limit in limits) or (limits and not options.prune):
        raise SeizureNetError("--keep-days and --keep-gb take 0 or more, and need --prune.")
    if options.prune:
        since = -math.inf if days is None else time.time() - days * _DAY_S
        most = -1 if not limits else math.inf if gigabytes is None else gigabytes * 1e9
        removed = cache_usage.prune(since, most)
        count, size = sum(i.is_recording for i in removed), sum(i.size for i in removed)
        print(f"Removed {count:,} recording(s), {size_text(size)}.")

    rows, left = [], cache_usage.items()
    for age, most_days in _AGES.items():
        since = time.time() - most_days * _DAY_S
        own, left = [i for i in left if i.used >= since], [i for i in left if i.used < since]
        count, size = sum(i.is_recording for i in own), sum(i.size for i in own)
        rows.append((f"preprocessed, used {age}", f"{count:,}", size_text(size)))
    rows += [(name, "", size_text(size)) for name, size in cache_usage.others().items()]
    print(harmless(cache_folder()))
    print(text_table(("contents", "recordings", "size"), rows))
