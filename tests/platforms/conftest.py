import pytest

from tests.platforms import stand_in


@pytest.fixture(autouse=True)
def profile(tmp_path_factory, monkeypatch):
    """An empty QGIS profile."""
    folder = tmp_path_factory.mktemp("profil é")
    monkeypatch.setattr(stand_in.application, "qgisSettingsDirPath", lambda: str(folder))
    monkeypatch.delenv("MPSCORE_PYTHON", raising=False)
    return folder
