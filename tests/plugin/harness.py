"""QGIS with the plugin installed."""

import json
import os
import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest

from tools.build_zip import build_zip

# Debian 12's wrapper script passes an option that the program does not know.
QGIS_PROCESS = shutil.which("qgis_process.bin") or shutil.which("qgis_process")

# The desktop would otherwise fetch news and the list of plugins.
SETTINGS = """[PythonPlugins]
mps_geostat=true
processing=true
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
plugin_installer\\checkOnStart=false
[plugins]
automatically-check-for-updates=false
[qgis]
checkVersion=false
"""


class Qgis:
    """A new profile with the zip installed."""

    def __init__(self, folder):
        self.profile = folder / "profiles" / "default"
        self.plugins = self.profile / "python" / "plugins"
        build_zip(folder / "plugin.zip")
        with zipfile.ZipFile(folder / "plugin.zip") as archive:
            archive.extractall(self.plugins)
        (self.profile / "QGIS").mkdir()
        for version in (3, 4):
            (self.profile / "QGIS" / f"QGIS{version}.ini").write_text(SETTINGS)
        self.environment = {
            **os.environ,
            "MPSCORE_CACHE": str(folder / "cache"),
            "PATH": "/usr/bin:/bin",  # the first python3 on it must be QGIS's own
            "QT_QPA_PLATFORM": "offscreen",
            "QGIS_CUSTOM_CONFIG_PATH": str(folder),
            "QGIS_PLUGINPATH": str(self.plugins),
        }
        self.environment.pop("MPSCORE_PYTHON", None)

    def call(self, *words):
        return subprocess.run(
            [QGIS_PROCESS, *words],
            env=self.environment,
            capture_output=True,
            text=True,
            stdin=subprocess.DEVNULL,
            timeout=800,
        )

    def run(self, algorithm, **values):
        """The results, and the log as text."""
        words = [
            f"{name}={item}"
            for name, value in values.items()
            for item in (value if isinstance(value, list) else [value])
        ]
        done = self.call("run", str(algorithm), "--json", "--", *words)
        assert done.returncode == 0, done.stdout + done.stderr
        answer = json.loads(done.stdout)
        return answer["results"], json.dumps(answer.get("log"), ensure_ascii=False)

    def example(self, title, inputs, **outputs):
        """Runs a shipped model. The ids of its outputs differ between versions of QGIS."""
        parameters = json.loads(self.call("help", f"mps:{title}", "--json").stdout)["parameters"]
        ids = {about["description"]: name for name, about in parameters.items()}
        return self.run(f"mps:{title}", **inputs, **{ids[label]: path for label, path in outputs.items()})

    def script(self, name):
        """Runs a function of inside_qgis.py in QGIS's Python, in the working folder."""
        script = Path(__file__).with_name("inside_qgis.py")
        done = subprocess.run(
            ["/usr/bin/python3", script, name], env=self.environment, capture_output=True, text=True, timeout=300
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads(Path("answer.json").read_text())

    def desktop(self, name):
        """Runs a function of the *_scenes.py in QGIS itself, on a screen of its own. It leaves its screenshots here."""
        script = Path(__file__).with_name("on_desktop.py")
        words = ["--noversioncheck", "--nologo", "--profiles-path", self.profile.parent.parent, "--code", script]
        done = subprocess.run(
            [*_without_network(), "xvfb-run", "-a", "-s", "-screen 0 1400x950x24", "qgis", *words],
            env={**self.environment, "QT_QPA_PLATFORM": "xcb", "SCENE": name, "SCENES": str(script.parent)},
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert Path("answer.json").exists(), done.stdout + done.stderr
        answer = json.loads(Path("answer.json").read_text())
        assert not answer["errors"], "\n".join(answer["errors"])
        return answer["value"]


def _without_network():
    """Where the system allows it."""
    return ["unshare", "-n"] if not subprocess.run(["unshare", "-n", "true"], capture_output=True).returncode else []


def require_qgis():
    if not QGIS_PROCESS:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("QGIS is not installed")
