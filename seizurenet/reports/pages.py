"""What all pages share: templates that escape, and figures embedded in the one file."""

import base64
import hashlib
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from seizurenet.io.writing import write_text
from seizurenet.reports.drawing import RED, style
from seizurenet.reports.signals import clock

_DPI = 120
_FEW_SHADES = [round(value / 17) * 17 for value in range(256)] * 3 + [
    round(value / 51) * 51 for value in range(256)
]
_PNG = re.compile(r"data:image/png;base64,\s*([A-Za-z0-9+/=\s]{4000,})")


@dataclass(frozen=True)
class Picture:
    source: str
    caption: str
    wide: bool


def picture(figure: Figure, caption: str, simulated: bool = False) -> Picture:
    """The figure as an SVG address. The word stays on a figure that is copied out of its page."""
    word = "Simulated data" if simulated else ""
    stamp = figure.text(0.995, 1 - 0.03 / figure.get_figheight(), word, color=RED, fontsize=8)
    stamp.set(ha="right", va="top")
    drawn = io.StringIO()
    try:
        with style():
            for text in figure.findobj(Text):
                # A label may be a user's text. Logarithmic axes write their ticks as mathematics.
                words = text.get_text()
                if "$" in words.replace(r"\$", "") and "mathdefault" not in words:
                    text.set_parse_math(False)
            figure.savefig(drawn, format="svg", dpi=_DPI, metadata={"Date": None, "Creator": None})
    finally:
        stamp.remove()
    svg = re.sub(r">\s*\n\s*<", "><", _PNG.sub(_as_webp, drawn.getvalue()))
    source = "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
    return Picture(source, caption, wide=figure.get_figwidth() > 6)


def _as_webp(png: re.Match[str]) -> str:
    """matplotlib embeds images and traces as PNG, which takes several times the room."""
    packed = io.BytesIO()
    with Image.open(io.BytesIO(base64.b64decode(png[1]))) as image:
        if image.mode == "RGBA" and image.getchannel("A").getextrema()[0] == 0:
            # Lines on a clear ground: few shades keep them sharper and smaller than lossy coding.
            few_shades = image.point(_FEW_SHADES)
            few_shades.save(packed, "WEBP", lossless=True, quality=20, method=1)
        else:
            image.save(packed, "WEBP", quality=80, method=2)
    return "data:image/webp;base64," + base64.b64encode(packed.getvalue()).decode()


def write_page(path: Path, template: str, scripts: Sequence[str] = (), **content: Any) -> None:
    """``scripts`` are joined into the template's ``script``, the only one that the page may run."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("seizurenet.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"clock": clock, "count": "{:,}".format}
    script = "\n".join(environment.get_template(name).render() for name in scripts)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    content |= {"script": Markup(script), "script_hash": digest}
    write_text(path, environment.get_template(template).render(content))
