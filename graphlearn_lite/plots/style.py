"""The book's colours and matplotlib settings."""

import io

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from PIL import Image

COLORS = {
    "blue": "#0072B2",
    "red": "#D55E00",
    "green": "#009E73",
    "purple": "#CC79A7",
    "orange": "#E69F00",
    "sky": "#56B4E9",
    "black": "#000000",
    "grey": "#8A8A8A",
}
"""Okabe and Ito's colour-blind-safe palette, with grey in place of yellow."""


def use_style() -> None:
    """Draw in the book's style from now on."""
    plt.style.use(f"{__package__}.book")  # book.mplstyle, beside this file
    plt.rc("axes", prop_cycle=plt.cycler(color=list(COLORS.values())))


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure."""
    return plt.subplots()[1] if ax is None else ax


def palette_png(png: bytes) -> bytes:
    """The same picture in 256 colours, which is about a third of the size."""
    small, picture = io.BytesIO(), Image.open(io.BytesIO(png)).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(small, format="png")
    return small.getvalue()
