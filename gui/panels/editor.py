"""The equation editor, with its typeset preview."""

import re

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QColor, QFontDatabase, QSyntaxHighlighter, QTextCharFormat, QTextCursor, QTextDocument
from PySide6.QtWidgets import QFrame, QPlainTextEdit, QSplitter, QTextEdit, QVBoxLayout, QWidget

from sigcross.core import InputError
from sigcross.core.models.equations.model import Equations
from sigcross.core.models.equations.syntax import NUMBER
from sigcross.core.models.equations.typeset import tex_equations
from sigcross.core.models.equations.vocabulary import CALLS, SPELLINGS

from ..desktop.theme import Theme
from ..work.context import Context
from .fields import Message
from .formulas import FormulaPage

PAUSE_MILLISECONDS = 120  # after the last key, before an edit counts as finished
STARTER = '''name = "My equations"
span = [0, 10]
equations = """
x'' = -c*sign(x)/sqrt(abs(x))
"""

[parameters]
c = 1

[initial]
x = 1
"x'" = 0
'''
_MOST_FORMULAS = 20


class Highlighter(QSyntaxHighlighter):
    _PATTERN = re.compile(
        rf"(?P<comment>#.*)|(?P<words>^\s*(?:name|description)\s*=.*)|(?P<table>^\s*\[\w+\])"
        rf"|(?P<function>\b(?:{'|'.join([*CALLS, *SPELLINGS])})(?=\s*\())|(?P<number>(?<![\w.]){NUMBER})"
    )

    def __init__(self, document: QTextDocument, theme: Theme) -> None:
        super().__init__(document)
        self._theme = theme
        theme.changed.connect(self.rehighlight)

    def highlightBlock(self, text: str) -> None:
        colours = self._theme.colours
        inks = {"table": colours.curve(2), "function": colours.curve(0), "number": colours.curve(1)}
        for match in self._PATTERN.finditer(text[:2000]):
            self.setFormat(match.start(), len(match[0]), QColor(inks.get(str(match.lastgroup), colours.faint)))


class Editor(QSplitter):
    """Text with a fault in it is marked, and the last good equations stay on the plots."""

    faulty = Signal(bool)

    def __init__(self, context: Context) -> None:
        super().__init__(Qt.Orientation.Vertical)
        self._context, self._controller = context, context.controller
        self._model_text: str | None = None
        self._drafts: dict[str | None, str] = {}  # unfinished text, by the equations that it was typed over
        self.text, self.message, self.preview = QPlainTextEdit(), Message(), FormulaPage(context, "Typeset equations")
        self.text.setAccessibleName("Equations")
        self.text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.text.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.text.setFrameShape(QFrame.Shape.NoFrame)
        self.text.setTabChangesFocus(True)
        self.text.setAcceptDrops(False)
        self.text.setPlaceholderText(
            "The cosmology is built in. For equations of your own, see Examples, or File ▸ New equations."
        )
        self.message.setMargin(4)
        self._highlighter = Highlighter(self.text.document(), context.theme)
        self._pause = QTimer(self, singleShot=True, interval=PAUSE_MILLISECONDS)
        self._pause.timeout.connect(self._apply)
        self.text.document().contentsChange.connect(self._typed)

        top = QWidget()
        column = QVBoxLayout(top)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.text)
        column.addWidget(self.message)
        self.addWidget(top)
        self.addWidget(self.preview)
        self.preview.setMinimumHeight(40)
        self.setFocusProxy(self.text)
        self.setSizes([300, 90])
        self._controller.changed.connect(self._show_state)
        self._show_state()

    @property
    def draft(self) -> str:
        """The text, if it is not yet the model's."""
        text = self.text.toPlainText()
        return "" if text == self._model_text else text

    def show_draft(self, text: str) -> None:
        if text != self.text.toPlainText():
            self.text.setPlainText(text)

    def finish(self) -> None:
        """Take up what was typed, without waiting for the pause."""
        self._pause.stop()
        self._apply()

    def _typed(self, _: int, removed: int, added: int) -> None:
        if removed or added:
            self._pause.start()

    def _apply(self) -> None:
        self._mark(None)
        if not (text := self.draft):
            return
        before, self._model_text = self._model_text, text
        try:
            self._controller.edit_equations(text)
        except InputError as error:
            self._model_text = before
            self._mark(error)
        else:
            self._typeset()

    def _mark(self, error: InputError | None) -> None:
        marks = []
        if error is not None and error.line:
            block = self.text.document().findBlockByNumber(min(error.line, self.text.blockCount()) - 1)
            before = block.text()[: (error.column or 1) - 1]
            cursor = QTextCursor(block)
            cursor.setPosition(
                block.position() + min(len(before.encode("utf-16-le", "replace")) // 2, max(block.length() - 2, 0))
            )
            word = re.match(r"\w+|.?", block.text()[cursor.positionInBlock() :])
            cursor.movePosition(
                QTextCursor.MoveOperation.Right, QTextCursor.MoveMode.KeepAnchor, len(word[0]) if word else 1
            )
            style, warning = QTextCharFormat(), QColor(self._context.theme.colours.warning)
            style.setUnderlineStyle(QTextCharFormat.UnderlineStyle.WaveUnderline)
            style.setUnderlineColor(warning)
            warning.setAlphaF(0.25)
            style.setBackground(warning)
            mark = QTextEdit.ExtraSelection()
            mark.cursor, mark.format = cursor, style
            marks.append(mark)
        self.text.setExtraSelections(marks)
        self.message.complain("" if error is None else str(error).removeprefix("model, ").removeprefix("model: "))
        self.faulty.emit(error is not None)

    def _show_state(self) -> None:
        text = self._controller.model.text
        if text != self._model_text:
            if self.draft:
                self._drafts[self._model_text] = self.draft
            self._model_text, shown = text, self._drafts.pop(text, text)
            cursor = self.text.textCursor()  # not setPlainText, so that Undo in the editor brings a draft back
            cursor.select(QTextCursor.SelectionType.Document)
            cursor.insertText(shown)
            self.text.moveCursor(QTextCursor.MoveOperation.Start)
            self._mark(None)
            self._typeset()

    def _typeset(self) -> None:
        model = self._controller.model
        lines = tex_equations(model.document) if isinstance(model, Equations) else []
        more = [{"text": f"<p>and {len(lines) - _MOST_FORMULAS} more</p>"}] * (len(lines) > _MOST_FORMULAS)
        self.preview.show_paragraphs([{"tex": line} for line in lines[:_MOST_FORMULAS]] + more)
