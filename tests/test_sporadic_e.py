"""The sporadic-E method on the reference simulator's scenes, from RINEX to a score."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(scope="module")
def simulator():
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(Path(os.environ["TECTOMO_REFERENCE_DATA"], "tools")))
    return importlib.import_module("ionosphere")


def invert(folder, scene, *flags):
    """What the command warns of."""
    words = [os.environ["TECTOMO"], "invert", folder / "rinex", "--at", scene.utc, *flags]
    words += ["--force", "-o", folder / "result.h5"]
    return subprocess.run(words, check=True, capture_output=True, text=True).stderr


@pytest.mark.parametrize(
    ("name", "grid", "most_missed", "least_correlation"),
    [
        ("ordinary", "kanto-e", 0.08, 0.98),
        ("disturbed", "kanto-e", 0.15, 0.95),
        ("kyushu", "kyushu-e", 0.10, 0.97),
    ],
)
def test_a_patch_is_recovered_within_its_errors(
    simulator, tmp_path, name, grid, most_missed, least_correlation
):
    scene = simulator.SCENES[name]
    simulator.write(scene, tmp_path / "rinex")
    assert "sporadic-e" in invert(tmp_path, scene, "--grid", grid, "--prior", "layered")
    assert invert(tmp_path, scene, "--grid", grid, "--method", "sporadic-e") == ""
    score = simulator.score_file(scene, tmp_path / "result.h5")
    assert abs(score["recovered"] - 1) <= most_missed
    assert score["correlation"] >= least_correlation
    assert score["height_miss_km"] <= 2
    assert score["within_two_errors"] >= 0.85
    assert score["false_sigmas"] <= 3.5
