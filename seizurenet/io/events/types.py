"""A seizure's type, from its label, and that type in SzCORE's spelling."""

import re
from collections.abc import Iterable
from itertools import takewhile

from seizurenet.io.events.labels import Vocabulary, edge_of, folded

UNTYPED = "sz"
# As SzCORE's own converter, epilepsy2bids, maps them.
_OF_TUSZ = {
    "fnsz": "sz_foc",
    "spsz": "sz_foc_a",
    "cpsz": "sz_foc_ia",
    "gnsz": "sz_gen",
    "absz": "sz_gen_nm",
    "mysz": "sz_gen_nm_myoclonic",
    "tnsz": "sz_gen_m_tonic",
    "cnsz": "sz_gen_m_clonic",
    "tcsz": "sz_gen_m_tonicClonic",
    "atsz": "sz_gen_m_atonic",
}
# The first that fits a note's words.
_OF_WORDS = {
    r"\bfbtcs?\b|to bilateral|secondar\w+ general": "sz_foc_f2b",
    r"impaired aware|complex partial": "sz_foc_ia",
    r"\baware\b|simple partial": "sz_foc_a",
    r"focal|partial": "sz_foc",
    r"absence": "sz_gen_nm",
    r"tonic.?clonic|\bgtcs?\b": "sz_gen_m_tonicClonic",
    r"myoclonic": "sz_gen_m_myoclonic",
    r"\batonic": "sz_gen_m_atonic",
    r"\btonic": "sz_gen_m_tonic",
    r"\bclonic": "sz_gen_m_clonic",
    r"generali[sz]ed": "sz_gen",
}


def type_of(label: str) -> str:
    """A corpus's code stays as it is, and so does a label that a user named as a seizure."""
    text = folded(label)
    if text in _OF_TUSZ:
        return text
    if re.fullmatch(r"sz([_-][a-z]\w*)+", text) and not edge_of(label):
        return UNTYPED + label.strip()[2:].replace("-", "_")
    for words, name in _OF_WORDS.items():
        if re.search(words, text):
            return name
    return UNTYPED if Vocabulary().meaning(label).is_seizure or edge_of(label) else text


def in_szcore(types: Iterable[str]) -> str:
    """The narrowest name that covers them all. SzCORE's names nest: sz_foc covers sz_foc_ia."""
    names = (_OF_TUSZ.get(name, name) for name in types)
    words = (name if name.split("_")[0] == UNTYPED else f"{UNTYPED}_{name}" for name in names)
    levels = zip(*(re.findall(r"[^\W_]+", name) for name in words), strict=False)
    return "_".join(level[0] for level in takewhile(lambda level: len({*level}) == 1, levels))
