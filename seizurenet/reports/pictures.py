"""Figures as SVG: embedded in a page, and as files of their own."""

import base64
import io
import re
from dataclasses import dataclass

from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from seizurenet.reports.drawing import RED, style

_DPI = 120
_FEW_SHADES = [round(value / 17) * 17 for value in range(256)] * 3 + [
    round(value / 51) * 51 for value in range(256)
]
_PNG = re.compile(r"data:image/png;base64,\s*([A-Za-z0-9+/=\s]{4000,})")


@dataclass(frozen=True)
class Picture:
    svg: str
    caption: str
    wide: bool

    @property
    def source(self) -> str:
        """An address that holds it, packed for a browser."""
        return svg_address(re.sub(r">\s*\n\s*<", "><", _PNG.sub(_as_webp, self.svg)))


def svg_address(svg: str) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()


def picture(figure: Figure, caption: str, simulated: bool = False) -> Picture:
    """The word "simulated" stays on a figure that is copied out of its page."""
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
    return Picture(drawn.getvalue(), caption, wide=figure.get_figwidth() > 6)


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
