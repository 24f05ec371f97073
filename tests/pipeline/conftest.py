import sys

import pytest

from shell import ROOT

sys.path.insert(0, str(ROOT / "examples"))


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def shared():
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the sample data in ../shared are absent")
    return folder
