"""Finding and reading recipes. Listing them imports nothing heavy."""

from pathlib import Path

from seizurenet.errors import SeizureNetError, suggestion

_PACKAGE = Path(__file__).parents[2]
# A wheel holds the recipes inside the package; a checkout holds them beside it.
_FOLDER = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


def built_in() -> dict[str, Path]:
    paths = {path.stem: path for path in _FOLDER.glob("*.yaml") if path.stem != "sweep"}
    return dict(sorted(paths.items()))


def purpose(path: Path) -> str:
    """A recipe's first line is a comment that says what it is for."""
    return path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")


def find(recipe: str) -> Path:
    known = built_in()
    if recipe in known:
        return known[recipe]
    if Path(recipe).is_file():
        return Path(recipe)
    raise SeizureNetError(
        f"{recipe}: is neither a built-in recipe nor a file.{suggestion(Path(recipe).stem, known)} "
        "`seizurenet recipes` lists them."
    )
