"""Checks for Windows' CPython under Wine, which `.ci/try-wine` runs.

They install the add-in and write to the registry, so their files' names keep a plain pytest from them.
"""

import subprocess
import sys

import pytest


@pytest.fixture(scope="session")
def command():
    def command(*arguments):
        line = [sys.executable, "-m", "xlcstm", *map(str, arguments)]
        return subprocess.run(
            line, capture_output=True, text=True, errors="replace", timeout=900, check=False
        )

    return command


@pytest.fixture
def folder(tmp_path):
    path = tmp_path / "Zoë's modèles (2)"
    path.mkdir()
    return path
