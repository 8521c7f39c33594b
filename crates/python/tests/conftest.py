"""A folder with a small grid, and two epochs of simulated rays through it."""

import subprocess
import sys
from pathlib import Path

import pytest

GRID = "height = [60, 90, 120, 200]\nlat = [35, 35.5, 36, 36.5]\nlon = [138, 139, 140, 141]\n"
TIMES = "2024-06-01T03:00:00Z,2024-06-01T03:00:30Z"


@pytest.fixture
def script():
    """The command that the package installs."""
    return Path(sys.executable).with_name("tectomo")


@pytest.fixture
def command(script):
    return lambda line: subprocess.check_output([script, *line.split()], text=True)


@pytest.fixture
def folder(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    Path("grid.toml").write_text(GRID)
    command(f"simulate --grid grid.toml --size 1,1 --at {TIMES} -o rays.csv")
    return tmp_path
