"""Typeset formulas as pictures."""

import io

from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import MathTextParser

from .figures import house_style, new_figure
from .page import Page

_WIDEST = 4000  # points


def formula_png(tex: str, colour: str, dpi: float) -> bytes | None:
    """``tex`` at 13 points on a clear ground; None if it is too large or too deep to typeset."""
    with house_style():
        font = FontProperties(size=13)
        try:
            width, height, depth, *_ = MathTextParser("path").parse(f"${tex}$", dpi=72, prop=font)
        except (ValueError, RecursionError):
            return None
        if max(width, height) > _WIDEST:
            return None
        figure = new_figure(Page())
        figure.set_layout_engine("none")
        figure.set_size_inches((width + 4) / 72, (height + 4) / 72)
        figure.text(2 / (width + 4), (depth + 2) / (height + 4), f"${tex}$", fontproperties=font, color=colour)
        stream = io.BytesIO()
        figure.savefig(stream, format="png", dpi=dpi, transparent=True)
    return stream.getvalue()
