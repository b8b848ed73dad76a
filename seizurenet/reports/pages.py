"""What all pages share: templates that escape what they are given."""

import base64
import hashlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from seizurenet.io.writing import write_text
from seizurenet.reports.pictures import picture as picture
from seizurenet.reports.signals import clock


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("seizurenet.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"clock": clock, "count": "{:,}".format}
    return environment


def render(template: str, **content: Any) -> str:
    return _environment().get_template(template).render(content)


def write_page(path: Path, template: str, scripts: Sequence[str] = (), **content: Any) -> None:
    """``scripts`` are joined into the template's ``script``, the only one that the page may run."""
    script = "\n".join(map(render, scripts))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    write_text(path, render(template, script=Markup(script), script_hash=digest, **content))
