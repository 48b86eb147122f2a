"""The status bar: messages, a lasting notice, and the progress of an export with a way to cancel it."""

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QProgressBar, QPushButton, QStatusBar

from .fields import Message, tip

_LINGER_MILLISECONDS = {False: 8_000, True: 30_000}


class StatusBar(QStatusBar):
    cancel_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.message, self.progress, self.cancel = Message(vanishing=False), QProgressBar(), QPushButton("Cancel")
        self.message.setContentsMargins(8, 0, 0, 0)
        self.notice = Message()
        """A trouble that lasts. It arises in the background, so it must not displace the answer to an action."""
        self.notice.setWordWrap(False)
        self.notice.setContentsMargins(16, 0, 8, 0)
        self.progress.setAccessibleName("Progress of the export")
        self.progress.setFixedSize(160, self.fontMetrics().height())
        self.cancel.setAccessibleName("Cancel the export")
        self.cancel.setFixedHeight(self.fontMetrics().height() + 4)
        self.cancel.setShortcut("Esc")
        self.cancel.clicked.connect(self.cancel_wanted)
        self.addWidget(self.message, 1)
        self.addPermanentWidget(self.notice)
        self.addPermanentWidget(self.progress)
        self.addPermanentWidget(self.cancel)
        self._fade = QTimer(self, singleShot=True)
        self._fade.timeout.connect(self.message.clear)
        self.show_progress(None)

    def say(self, text: str, complaint: bool) -> None:
        self.message.say(text, complaint)
        self.message.setToolTip(tip(text))
        self._fade.start(_LINGER_MILLISECONDS[complaint])

    def show_progress(self, share: float | None) -> None:
        """None when there is no export; 0 while its length is unknown."""
        self.progress.setVisible(share is not None)
        self.cancel.setVisible(share is not None)
        self.progress.setRange(0, 100 if share else 0)
        self.progress.setValue(round(100 * (share or 0)))
