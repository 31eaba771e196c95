"""The few names of QGIS that the plugin's engine and Set up use, so that they run where there is no QGIS."""

import sys
from types import SimpleNamespace


class QgsProcessingException(Exception):
    pass


class Feedback:
    def __init__(self, cancel_at=None):
        self.progress, self.messages, self.warnings, self.console = [], [], [], []
        self.setProgress, self.pushInfo = self.progress.append, self.messages.append
        self.pushWarning, self.pushConsoleInfo = self.warnings.append, self.console.append
        self.isCanceled = lambda: cancel_at is not None and cancel_at(self)


application = SimpleNamespace(qgisSettingsDirPath=None)
sys.modules["qgis.core"] = SimpleNamespace(
    QgsApplication=application, QgsProcessingException=QgsProcessingException, QgsProcessingFeedback=Feedback
)
sys.modules["qgis.PyQt.QtCore"] = SimpleNamespace(QCoreApplication=SimpleNamespace(translate=lambda _, text: text))
sys.modules["processing.core.ProcessingConfig"] = SimpleNamespace(
    ProcessingConfig=SimpleNamespace(getSetting=lambda _: "")
)
