"""How the user wants figures for print to look."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from .base.errors import InputError, excerpt

LEGEND_PLACES = ("below", "right", "upper left", "upper right", "lower left", "lower right", "nowhere")
LONGEST_TEXT = 300
USUAL_WIDTH = 1.2  # points, of a run's own curve. The other lines keep their proportions to it.
_RANGES = {"font_size": (4.0, 40.0), "line_width": (0.1, 10.0)}

Texts = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Look:
    """An axis is known by the words that it has of itself, so its choices go with it into every figure.

    Attributes:
        titles: For each kind of figure.
        labels: For each axis.
        logarithmic: The axes that are.
        tex: Read what stands between dollar signs in titles and labels as TeX.
        font_size: In points; None to suit the page.
    """

    titles: Texts = ()
    labels: Texts = ()
    logarithmic: tuple[str, ...] = ()
    tex: bool = False
    font_size: float | None = None
    line_width: float = USUAL_WIDTH
    legend: str = LEGEND_PLACES[0]

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise InputError(name.replace("_", " "), f"must lie between {low:g} and {high:g} points")
        if self.legend not in LEGEND_PLACES:
            raise InputError("legend", f"{excerpt(self.legend)} is unknown; choose {', '.join(LEGEND_PLACES)}")
        if any(len(text) > LONGEST_TEXT for _, text in (*self.titles, *self.labels)):
            raise InputError("title or label", f"may have {LONGEST_TEXT} characters at most")

    def font_size_on(self, width: float) -> float:
        """For a page so many inches wide. A journal's single column takes a smaller one."""
        return self.font_size or (7.0 if width < 4.5 else 9.0)

    def titled(self, content: str, text: str) -> Self:
        return replace(self, titles=_with(dict(self.titles), content, text))

    def labelled(self, axis: str, text: str) -> Self:
        return replace(self, labels=_with(dict(self.labels), axis, text))

    def scaled(self, axis: str, logarithmic: bool) -> Self:
        others = tuple(name for name in self.logarithmic if name != axis)
        return replace(self, logarithmic=others + (axis,) * logarithmic)


def _with(texts: Mapping[str, str], key: str, text: str) -> Texts:
    return tuple(pair for pair in {**texts, key: text}.items() if pair[1])
