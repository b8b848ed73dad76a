"""What all figures share: the style, the layout, and labels that stay text."""

import functools
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, ParamSpec

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

INK, GREY, FAINT = "#1c2733", "#667380", "#d9dee4"
# Okabe and Ito's colours and two of Tol's, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
_COLOURS = (BLUE, ORANGE, GREEN, RED, "#cc79a7", "#56b4e9", INK, "#999933", "#882255", GREY)
_DASHES = ("-", "--", ":", "-.")

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "text.color": INK,
    "text.usetex": False,
    "text.parse_math": True,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    # A fixed place spares matplotlib from measuring every tick to find one.
    "axes.titley": 1.0,
    "axes.labelcolor": GREY,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    # The browser sets the text, so that any script shows.
    "svg.fonttype": "none",
    "svg.image_inline": True,
    "svg.hashsalt": "seizurenet",
    "savefig.bbox": None,
}
_NOT_IN_XML = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")

Parameters = ParamSpec("Parameters")


@contextmanager
def style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def styled(draw: Callable[Parameters, Figure]) -> Callable[Parameters, Figure]:
    @functools.wraps(draw)
    def in_style(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Figure:
        with style():
            return draw(*args, **kwargs)

    return in_style


def printable(text: object) -> str:
    return _NOT_IN_XML.sub("\ufffd", str(text))


def label(text: object, longest: int = 24) -> str:
    """A user's text, short enough for a figure and never taken for mathematics."""
    plain = printable(text)
    if len(plain) > longest:
        # Names that share a beginning usually differ at the end.
        tail = (longest - 1) // 2
        plain = f"{plain[: longest - 1 - tail]}…{plain[-tail:]}"
    return plain.replace("$", r"\$")


def line_style(index: int) -> dict[str, Any]:
    turn, colour = divmod(index, len(_COLOURS))
    return {"color": _COLOURS[colour], "linestyle": _DASHES[turn % len(_DASHES)]}


def legend(ax: Axes, handles: Sequence[Artist], texts: Sequence[str], **placement: Any) -> None:
    # Set afterwards, since matplotlib drops labels that begin with an underscore.
    made = ax.legend(handles, ["-"] * len(handles), **placement)
    for entry, text in zip(made.get_texts(), texts, strict=True):
        entry.set_text(text)


def panels(
    width: float,
    height: float,
    shares: Sequence[float] = (1,),
    *,
    left: float = 0.6,
    right: float = 0.15,
    bottom: float = 0.48,
    top: float = 0.36,
    gap: float = 0.75,
) -> tuple[Figure, list[Axes]]:
    """A row of axes with margins in inches. Automatic layout would double a report's time."""
    figure = Figure(figsize=(width, height))
    unit = (width - left - right - gap * (len(shares) - 1)) / sum(shares)
    axes = []
    for share in shares:
        box = (left / width, bottom / height, unit * share / width, 1 - (top + bottom) / height)
        ax = figure.add_axes(box)
        ax.xaxis.set_label_coords(0.5, -0.27 / (height - top - bottom))
        axes.append(ax)
        left += unit * share + gap
    return figure, axes


def wrapped(name: str, width: int = 32) -> str:
    """A model's name as a label of a few lines, broken only between its words."""
    lines = [""]
    for word in re.split(r"(?<=[ _/-])", label(name, 3 * width)):
        if lines[-1] and len(lines[-1] + word.rstrip()) > width:
            lines.append("")
        lines[-1] += word
    return "\n".join(map(str.rstrip, lines))


def inches(texts: Sequence[str], size: float = 8) -> float:
    """The widest line. Browsers may lack matplotlib's font, and their own are narrower."""
    lines = [line.replace(r"\$", "$") for text in texts for line in text.splitlines()]
    font = FontProperties(size=size)
    sizes = (text_to_path.get_text_width_height_descent(line, font, False) for line in lines)
    return max((width for width, *_ in sizes), default=0) / 72


def panel_with_legend(
    height: float, names: Sequence[str]
) -> tuple[Figure, Axes, Callable[[Sequence[Artist]], None]]:
    """A wide panel that leaves room for the names on its right, and the function that adds them."""
    texts = [wrapped(name) for name in names]
    needed = 0.5 + sum(0.07 + 0.135 * (text.count("\n") + 1) for text in texts)
    figure, (ax,) = panels(10, max(height, needed), left=0.7, right=0.85 + inches(texts), top=0.25)
    place = {"loc": "upper left", "bbox_to_anchor": (1.02, 1)}
    return figure, ax, lambda handles: legend(ax, handles, texts, **place)
