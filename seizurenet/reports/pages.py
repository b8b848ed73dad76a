"""What all pages share: templates that escape what they are given."""

import base64
import hashlib
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from seizurenet.io.writing import write_text
from seizurenet.reports.signals import clock

_SHARED = "seizurenet.reports"


@cache
def _environment(package: str) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(own) for own in (package, _SHARED)]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"clock": clock, "count": "{:,}".format}
    return environment


def render(template: str, package: str = _SHARED, **content: Any) -> str:
    """``package`` has templates of its own, which may use the shared ones."""
    return _environment(package).get_template(template).render(content)


def write_page(
    path: Path, template: str, script: str = "", package: str = _SHARED, **content: Any
) -> None:
    """``script`` is the only one that the page may run."""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    content |= {"script": Markup(script), "script_hash": digest}
    write_text(path, render(template, package, **content))
