import pytest


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory, so that files go by their bare names."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
