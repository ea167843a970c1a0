from pathlib import Path

import pytest


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def inputs():
    return Path(__file__).parent / "inputs"
