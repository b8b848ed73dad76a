import ast
import importlib
import re
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parent.parent
LAYERS = [
    "io",
    "runtime",
    "preprocessing",
    "corpora",
    "transforms",
    "features",
    "models",
    "data",
    "metrics",
]
LAYERS += ["detection", "baselines", "inference", "reports", "review", "comparison", "tasks"]
LAYERS += ["experiment", "adaptation", "reproduction", "cli"]


def test_imports_run_one_way():
    for level, layer in enumerate(LAYERS):
        for path in (ROOT / "seizurenet" / layer).rglob("*.py"):
            imports = [
                n for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.ImportFrom)
            ]
            used = {
                (node.module + ".").split(".")[1] for node in imports if "seizurenet" in node.module
            }
            assert not used & set(LAYERS[level + 1 :]), path


def test_the_wheel_holds_the_recipes_and_templates(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    names = set(zipfile.ZipFile(wheel).namelist())
    assert {"seizurenet/configs/demo.yaml", "seizurenet/reports/templates/report.html"} <= names
    assert {"seizurenet/weights/scalp.ckpt", "seizurenet/review/scripts/main.js"} <= names


def test_the_docs_list_exactly_the_public_names():
    rows = re.findall(
        r"^\| `(seizurenet[\w.]*)` \| (.*) \|$", (ROOT / "docs/python.md").read_text(), re.M
    )
    assert len(rows) >= 6
    for module, names in rows:
        assert sorted(re.findall(r"`(\w+)`", names)) == sorted(
            importlib.import_module(module).__all__
        )
