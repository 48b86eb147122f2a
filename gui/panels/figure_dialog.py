"""Choosing a figure's content and size, with a preview."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent, QPixmap
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QHBoxLayout, QLabel, QVBoxLayout, QWidget

from sigcross.core.base.numerals import positive
from sigcross.core.charts.scene import Scene
from sigcross.core.saving.page import Page

from ..work.context import Context
from ..work.worker import Cancelled
from .fields import Choice, Message, NumberField

KINDS = {"png": "PNG picture", "svg": "SVG vector figure", "pdf": "PDF vector figure", "gif": "GIF animation"}
_CONTENTS = {"panes": "The panes", "picker": "The picker", "both": "The picker and the panes"}
_UNITS = {"in": "inches", "cm": "centimetres", "px": "pixels"}
_PREVIEW = (560, 430)


class FigureDialog(QDialog):
    """It keeps its choices from one export to the next."""

    copy_wanted = Signal()

    def __init__(self, context: Context, parent: QWidget) -> None:
        super().__init__(parent)
        self._context, self._worker = context, context.runner.new_worker("preview")
        self._pages = {"still": Page(), "gif": Page("both", 9.0, 5.0, 100.0)}
        self.setWindowTitle("Export a figure")
        self.message, self.pixels, self.preview = Message(), QLabel(), QLabel()
        self.kind = Choice("Format", lambda _: self._show_page(), KINDS)
        self.content = Choice("Content", lambda key: self._change(content=key), _CONTENTS)
        self.unit = Choice("Unit", lambda _: self._show_page(), _UNITS)
        self.fields = {
            name: NumberField(name.capitalize(), partial(self._set, name), self.message)
            for name in ("width", "height", "dpi")
        }
        self.preview.setAccessibleName("Preview")
        self.preview.setFixedSize(*_PREVIEW)
        self.preview.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.content.setMinimumContentsLength(20)
        self._soon = QTimer(self, singleShot=True, interval=50)
        self._soon.timeout.connect(self._start_preview)

        form = QFormLayout()
        rows = (
            ("&Format", self.kind),
            ("C&ontent", self.content),
            ("&Width", self.fields["width"]),
            ("&Height", self.fields["height"]),
        )
        for text, widget in (*rows, ("&Unit", self.unit), ("&Dots per inch", self.fields["dpi"]), ("", self.pixels)):
            form.addRow(text, widget)
        form.addRow(self.message)
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Save | QDialogButtonBox.StandardButton.Cancel)
        self.copy = self.buttons.addButton("&Copy to the clipboard", QDialogButtonBox.ButtonRole.ActionRole)
        self.copy.clicked.connect(self.copy_wanted)
        self.buttons.accepted.connect(self._accept_if_valid)
        self.buttons.rejected.connect(self.reject)
        row = QHBoxLayout()
        row.addLayout(form)
        row.addWidget(self.preview)
        column = QVBoxLayout(self)
        column.addLayout(row)
        column.addWidget(self.buttons)
        context.runner.changed.connect(self._soon.start)

    @property
    def page(self) -> Page:
        return self._pages["gif" if self.kind.key == "gif" else "still"]

    @property
    def still_page(self) -> Page:
        return self._pages["still"]

    def prepare(self, kind: str | None) -> None:
        self.kind.show_key(kind or (self.kind.key if self.kind.key != "gif" else "png"))
        if not self._context.controller.session.view.orbit:  # the contour itself is what is wanted
            self._change(content="picker")
        self.preview.setText("Drawing the preview…")
        self._show_page()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Enter in a field applies that field, so that its effect can be seen before saving."""
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter) or not isinstance(self.focusWidget(), NumberField):
            super().keyPressEvent(event)

    def _accept_if_valid(self) -> None:
        self.buttons.setFocus()  # which applies a field that is still being typed in
        if not self.message.text():
            self.accept()

    def _per_inch(self, page: Page) -> float:
        return {"in": 1.0, "cm": 2.54, "px": page.dpi}[self.unit.key]

    def _set(self, name: str, text: str) -> None:
        value, page = positive(name, text), self.page
        if name != "dpi":
            self._change(**{name: value / self._per_inch(page)})
        elif self.unit.key == "px":  # the pixels stay as they were typed
            self._change(dpi=value, width=page.width * page.dpi / value, height=page.height * page.dpi / value)
        else:
            self._change(dpi=value)

    def _change(self, **changes: Any) -> None:
        self._pages["gif" if self.kind.key == "gif" else "still"] = replace(self.page, **changes)
        self._show_page()

    def _show_page(self) -> None:
        page, vector = self.page, self.kind.key in ("svg", "pdf")
        self.content.show_key(page.content)
        for name, field in self.fields.items():
            field.show_value(page.dpi if name == "dpi" else round(getattr(page, name) * self._per_inch(page), 3))
        self.pixels.setText("Curves and text stay sharp." if vector else "{} × {} pixels".format(*page.pixels))
        self._soon.start()

    def _start_preview(self) -> None:
        if self.isVisible():
            page, ratio = self.page, self.devicePixelRatioF()
            dpi = max(20.0, ratio * min(_PREVIEW[0] / page.width, _PREVIEW[1] / page.height))
            self._worker.start(
                partial(_draw, self._context.runner.scene.snapshot(), replace(page, dpi=dpi)), self._show_preview
            )

    def _show_preview(self, png: bytes) -> None:
        picture, ratio = QPixmap(), self.devicePixelRatioF()
        picture.loadFromData(png)
        if picture.width() > ratio * _PREVIEW[0] or picture.height() > ratio * _PREVIEW[1]:
            picture = picture.scaled(
                self.preview.size() * ratio,
                Qt.AspectRatioMode.KeepAspectRatio,
                Qt.TransformationMode.SmoothTransformation,
            )
        picture.setDevicePixelRatio(ratio)
        self.preview.setPixmap(picture)


def _draw(scene: Scene, page: Page, _: Cancelled) -> Iterator[bytes]:
    from sigcross.core.saving.figures import render  # Matplotlib is slow to load

    yield render(scene, page)
