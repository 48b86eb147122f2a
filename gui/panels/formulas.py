"""A page of text and typeset formulas."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from PySide6.QtCore import QTimer, QUrl
from PySide6.QtGui import QImage, QTextDocument
from PySide6.QtWidgets import QFrame, QTextBrowser

from ..work.context import Context
from ..work.worker import Cancelled

Paragraphs = Sequence[Mapping[str, str]]
_DELAY_MILLISECONDS = 250  # typesetting holds the GIL, so the run goes first
_LONGEST = 2000


class FormulaPage(QTextBrowser):
    """A paragraph has the key ``text``, which is our own markup, or ``tex`` and perhaps a ``number``."""

    def __init__(self, context: Context, name: str) -> None:
        super().__init__()
        self._context, self._worker = context, context.runner.new_worker("typeset")
        self._paragraphs: Paragraphs = ()
        self._soon = QTimer(self, singleShot=True, interval=_DELAY_MILLISECONDS)
        self._soon.timeout.connect(self._typeset)
        self.setAccessibleName(name)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setAcceptDrops(False)
        context.theme.changed.connect(self._soon.start)

    def show_paragraphs(self, paragraphs: Paragraphs) -> None:
        if paragraphs != self._paragraphs:
            self._paragraphs = paragraphs
            self._soon.start()

    def _typeset(self) -> None:
        ratio = self.devicePixelRatioF()
        render = partial(_render, self._paragraphs, self._context.theme.colours.ink, 96 * ratio)
        self._worker.start(render, partial(self._fill, self._paragraphs, ratio))

    def _fill(self, paragraphs: Paragraphs, ratio: float, pictures: list[bytes | None]) -> None:
        self.clear()
        parts = []
        for index, (paragraph, picture) in enumerate(zip(paragraphs, pictures, strict=True)):
            if picture is None:
                parts.append(paragraph.get("text", "<p>(too long to typeset)</p>"))
                continue
            image = QImage.fromData(picture)
            image.setDevicePixelRatio(ratio)
            self.document().addResource(QTextDocument.ResourceType.ImageResource, QUrl(f"formula:{index}"), image)
            number = f"({paragraph['number']})" if "number" in paragraph else ""
            cells = f'<td><img src="formula:{index}"></td><td align="right" valign="middle">{number}</td>'
            parts.append(f'<table width="100%" cellpadding="2"><tr><td width="8"></td>{cells}</tr></table>')
        self.setHtml("".join(parts))


def _render(paragraphs: Paragraphs, colour: str, dpi: float, cancelled: Cancelled) -> Iterator[list[bytes | None]]:
    pictures: list[bytes | None] = []
    for paragraph in paragraphs:
        if cancelled():
            return
        from sigcross.core.saving.formulas import formula_png  # Matplotlib is slow to load, and seldom needed

        tex = paragraph.get("tex", "")
        pictures.append(formula_png(tex, colour, dpi) if 0 < len(tex) < _LONGEST else None)
    yield pictures
