"""A slider that works in Jupyter, and in the built pages, where no Python runs."""

import base64
import io
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from html import escape
from typing import TYPE_CHECKING, Any

from . import book

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["slider"]

# Shows the chosen frame. It looks no further than its own slider, so sliders share no state.
ON_INPUT = (
    "const box = this.closest('.gl-slider'), frames = box.querySelectorAll('div');"
    "frames.forEach((frame, i) => { frame.hidden = i != this.value; });"
    "const text = frames[this.value].dataset.value;"
    "box.querySelector('output').textContent = text;"
    "this.setAttribute('aria-valuetext', text);"
)


def slider(
    draw: Callable[[Any], "Figure"],
    values: Iterable[Any],
    *,
    label: str,
    alt: str,
    start: Any = None,
) -> Any:
    """A slider that shows a figure for each of its values.

    Make it the last expression of a cell. In Jupyter it is an ipywidgets slider that redraws one
    image; during the book's build every frame is drawn in advance.

    Parameters
    ----------
    draw : callable
        Takes a value, and returns a matplotlib Figure. It sees the notebook's variables as they
        were when the slider was made.
    values : iterable
        At least two values.
    label : str
        The slider's name, in plain text.
    alt : str
        A description of the picture, for those who cannot see it.
    start : optional
        The value shown first.

    Returns
    -------
    object
        Something that a notebook can display.

    Examples
    --------
    >>> from graphlearn_lite import model, plots
    >>> def draw(n):
    ...     return plots.network(model.star(n)).figure
    >>> widget = slider(draw, range(3, 9), label="nodes n", alt="A star.")
    """
    values = list(values)
    if len(values) < 2:
        raise ValueError(f"values must hold at least two values, not {len(values)}")
    if start is not None and start not in values:
        raise ValueError(f"start must be one of the values, not {start!r}")
    texts = [f"{value:.4g}" if isinstance(value, float) else str(value) for value in values]
    first = 0 if start is None else values.index(start)
    variables = getattr(draw, "__globals__", {})
    as_they_were = dict(variables)

    @cache
    def frame(index: int) -> str:
        as_they_are = dict(variables)
        variables.update(as_they_were)  # later cells may have given the names to other data
        try:
            data = base64.b64encode(_png(draw(values[index]))).decode()
        finally:
            variables.update(as_they_are)
        about = escape(f"{alt} ({label}: {texts[index]})")
        return f'<img src="data:image/png;base64,{data}" alt="{about}" style="max-width: 100%">'

    return (_static if book.building() else _live)(frame, texts, first, label)


def _png(figure: "Figure") -> bytes:
    import matplotlib.pyplot as plt

    from .plots.style import palette_png

    if not isinstance(figure, plt.Figure):
        raise ValueError(f"draw must return a matplotlib Figure, not {type(figure).__name__}")
    full = io.BytesIO()
    figure.savefig(full, format="png", facecolor="white", pil_kwargs={"compress_level": 0})
    plt.close(figure)
    return palette_png(full.getvalue())


def _live(frame: Callable[[int], str], texts: Sequence[str], first: int, label: str) -> Any:
    import ipywidgets

    control = ipywidgets.SelectionSlider(
        options=[(text, index) for index, text in enumerate(texts)],
        value=first,
        description=label,
        continuous_update=False,
        style={"description_width": "initial"},
        layout={"width": "min(100%, 36em)"},
    )
    picture = ipywidgets.HTML(frame(first))
    control.observe(lambda change: setattr(picture, "value", frame(change["new"])), "value")
    return ipywidgets.VBox([control, picture])


def _static(frame: Callable[[int], str], texts: Sequence[str], first: int, label: str) -> Any:
    from IPython.display import HTML

    frames = "".join(
        f'<div data-value="{escape(text)}"{" hidden" * (index != first)}>{frame(index)}</div>'
        for index, text in enumerate(texts)
    )
    return HTML(
        f'<div class="gl-slider"><label><span>{escape(label)}</span>'
        f'<input type="range" min="0" max="{len(texts) - 1}" value="{first}" autocomplete="off" '
        f'aria-valuetext="{escape(texts[first])}" oninput="{ON_INPUT}">'
        f"<output>{escape(texts[first])}</output></label>{frames}</div>"
    )
