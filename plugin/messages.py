"""The core's messages in the user's terms: the dialog's labels and the layers' names."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping

from qgis.core import QgsApplication, QgsProcessingUtils

from mpscore.catalog.declaration import Tool
from mpscore.catalog.wording import Wording

from .results import DraftLoader
from .text import tr

_drafts = DraftLoader()


def in_users_terms(message: str, tool: type[Tool], names: Mapping[str, str]) -> str:
    headless = QgsApplication.platform() == "qgis_process"
    if not headless:
        drafts = _drafts.open_any_in(message, tr("Draft of the facies table"))
        # Any other temporary file goes by its bare name.
        folder = re.escape(os.path.abspath(QgsProcessingUtils.tempFolder()))
        others = {path: os.path.basename(path) for path in re.findall(rf"{folder}\S*\w", message)}
        names = {**{path: name for path, name in others.items() if path not in names}, **drafts, **names}
    return Wording(tool, names, headless, tr)(message)
