"""The page's modules as one script, since a page that is one file can import nothing."""

import re
from functools import cache
from pathlib import Path

_FOLDER = Path(__file__).parent / "scripts"
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(\w+\.js)";\n', re.M)


@cache
def bundle() -> str:
    """Each module follows those that it imports. They share one scope, so their names differ."""
    texts: dict[str, str] = {}

    def add(name: str) -> None:
        if name not in texts:
            text = (_FOLDER / name).read_text("utf-8")
            for imported in _IMPORT.findall(text):
                add(imported)
            texts[name] = re.sub(r"^export ", "", _IMPORT.sub("", text), flags=re.M)

    add("main.js")
    return "\n".join(['"use strict";', *texts.values()])
