"""Choosing a figure's content and size, with a preview."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent, QPixmap
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from sigcross.core import InputError
from sigcross.core.base.numerals import positive
from sigcross.core.saving.page import Page, Print

from ..work.context import Context
from ..work.printers import Printers
from ..work.runner import explain
from .fields import Choice, Message, NumberField
from .look import LookForm

KINDS = {"png": "PNG picture", "svg": "SVG vector figure", "pdf": "PDF vector figure", "gif": "GIF animation"}
ANIMATED = {"panes": "The panes", "picker": "The plane", "both": "The plane and the panes"}
_CONTENTS = ANIMATED | {"map": "The map", "section": "The section", "complex": "Complex time"}
_UNITS = {"in": "inches", "cm": "centimetres", "px": "pixels"}
_PREVIEW = (640, 520)
_SIDE = 300  # pixels for the fields


class FigureDialog(QDialog):
    """It keeps the page from one export to the next. The look is the session's."""

    copy_wanted = Signal()

    def __init__(self, context: Context, printers: Printers, parent: QWidget) -> None:
        super().__init__(parent)
        self._printers = printers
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
        self.look = LookForm(context.controller, self.message)
        self.trouble = Message()
        self.preview.setAccessibleName("Preview")
        self.preview.setFixedSize(*_PREVIEW)
        self.preview.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.content.setMinimumContentsLength(20)
        self._soon = QTimer(self, singleShot=True, interval=120)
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
        form.setContentsMargins(0, 0, 0, 0)
        side, scroll = QVBoxLayout(fields := QWidget()), QScrollArea(widgetResizable=True)
        side.setContentsMargins(0, 0, 6, 0)
        side.addLayout(form)
        side.addWidget(QFrame(frameShape=QFrame.Shape.HLine, frameShadow=QFrame.Shadow.Sunken))
        side.addWidget(self.look)
        side.addStretch()
        scroll.setWidget(fields)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        scroll.setMinimumWidth(max(_SIDE, fields.minimumSizeHint().width() + 24))
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Save | QDialogButtonBox.StandardButton.Cancel)
        self.copy = self.buttons.addButton("&Copy to the clipboard", QDialogButtonBox.ButtonRole.ActionRole)
        self.copy.clicked.connect(self.copy_wanted)
        self.numbers = self.buttons.addButton("Save the nu&mbers…", QDialogButtonBox.ButtonRole.ActionRole)
        self.numbers.clicked.connect(self._accept_for_numbers)
        self.numbers_wanted = False
        self.buttons.accepted.connect(self._accept_if_valid)
        self.buttons.rejected.connect(self.reject)
        row = QHBoxLayout()
        row.addWidget(scroll, 1)
        row.addWidget(self.preview)
        column = QVBoxLayout(self)
        column.addLayout(row)
        for below in self.message, self.trouble, self.buttons:
            column.addWidget(below)
        printers.changed.connect(self._refresh)

    @property
    def page(self) -> Page:
        return self._pages["gif" if self.kind.key == "gif" else "still"]

    @property
    def run_page(self) -> Page:
        """For the figure of the run itself that was last chosen."""
        page = self._pages["still"]
        return page if page.content in ANIMATED else replace(page, content="panes")

    def prepare(self, kind: str | None, content: str | None) -> None:
        """With no ``content``, the run's own figure that was last chosen."""
        self.kind.show_key(kind or (self.kind.key if self.kind.key != "gif" else "png"))
        if not content and not self._context.controller.session.view.orbit:  # the contour itself is what is wanted
            content = "picker"
        self.preview.setText("Drawing the preview…")
        self.trouble.say("")
        self.numbers_wanted = False
        self._change(content=content or (self.page.content if self.page.content in ANIMATED else "panes"))

    def _refresh(self) -> None:
        """Something that the figure may show has changed."""
        if self.isVisible() and not self._soon.isActive():
            self._soon.start()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Enter in a field applies that field, so that its effect can be seen before saving."""
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter) or not isinstance(self.focusWidget(), QLineEdit):
            super().keyPressEvent(event)

    def _accept_if_valid(self) -> None:
        self.buttons.setFocus()  # which applies a field that is still being typed in
        if not (self.message.text() or self.trouble.text()):
            self.accept()

    def _accept_for_numbers(self) -> None:
        self.numbers_wanted = True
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
        self.content.show_key(page.content, ANIMATED if self.kind.key == "gif" else self._on_offer())
        self.look.show_look(page.content, page.width)
        self.numbers.setVisible(page.content != "complex")
        for name, field in self.fields.items():
            field.show_value(page.dpi if name == "dpi" else round(getattr(page, name) * self._per_inch(page), 3))
        self.pixels.setText("Curves and text stay sharp." if vector else "{} × {} pixels".format(*page.pixels))
        self._soon.start()

    def _on_offer(self) -> dict[str, str]:
        """The run's own figures, and those others that are ready."""
        return {
            key: words for key, words in _CONTENTS.items() if key == self.page.content or self._printers.is_at_hand(key)
        }

    def _start_preview(self) -> None:
        if not self.isVisible():
            return
        page, ratio = self.page, self.devicePixelRatioF()
        small = replace(page, dpi=max(20.0, ratio * min(_PREVIEW[0] / page.width, _PREVIEW[1] / page.height)))
        try:
            printer = self._printers.printer(page.content)
        except InputError as error:
            self._show_trouble(error)
        else:
            self._worker.start(lambda _: [printer(small, "png")], self._show_preview, failed=self._show_trouble)

    def _show_trouble(self, error: Exception) -> None:
        self.trouble.complain(explain(error))
        self.preview.setEnabled(False)

    def _show_preview(self, printed: Print) -> None:
        self.trouble.say("")
        self.look.show_axes(printed.axes)
        self.look.show_look(self.page.content, self.page.width)
        self.preview.setEnabled(True)
        picture, ratio = QPixmap(), self.devicePixelRatioF()
        picture.loadFromData(printed.content)
        if picture.width() > ratio * _PREVIEW[0] or picture.height() > ratio * _PREVIEW[1]:
            picture = picture.scaled(
                self.preview.size() * ratio,
                Qt.AspectRatioMode.KeepAspectRatio,
                Qt.TransformationMode.SmoothTransformation,
            )
        picture.setDevicePixelRatio(ratio)
        self.preview.setPixmap(picture)
