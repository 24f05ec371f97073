import signal

import pytest

from shell import ROOT


def pytest_configure(config):
    # A background job ignores SIGINT, and so would the filters that the tests interrupt.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    config.addinivalue_line("markers", "long: left out under the sanitizers")
    config.addinivalue_line("markers", "extended: run by `make check-extended`, and not by `make check`")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def leak_checks(request, monkeypatch):
    """Looking for leaks triples a sanitized filter's start-up. The unit tests and the other modules still do."""
    if request.module.__name__ in ("test_bad_input", "test_files", "test_large_runs",
                                   "test_safety", "test_cluster", "test_assumptions"):
        monkeypatch.setenv("ASAN_OPTIONS", "detect_leaks=0")


@pytest.fixture
def shared():
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the sample data in ../shared are absent")
    return folder
