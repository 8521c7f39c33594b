"""The manual's commands and examples, run as they are printed."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

ROOT = Path(__file__).parents[3]


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert found
    return "\n".join(found)


def test_the_tutorial_finds_its_patch(tmp_path):
    page = "docs/guide/tutorial.md"
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = ["bash", "-euc", blocks(page, "sh")]
    subprocess.run(command, cwd=tmp_path, env={**os.environ, "PATH": path}, check=True)
    figures = re.findall(r"`(\w+/\w+\.png)`", (ROOT / page).read_text())
    assert figures and all((tmp_path / figure).exists() for figure in figures)
    patch = xr.load_dataset(tmp_path / "patch.h5")
    assert (patch.column / patch.column_error).max() > 4
    assert patch.anomaly.max(["time", "lat", "lon"]).idxmax() == 105


@pytest.mark.parametrize("page", ["README.md", "docs/guide/python.md"])
def test_the_python_examples_run(page, tmp_path):
    subprocess.run([sys.executable, "-c", blocks(page, "python")], cwd=tmp_path, check=True)


def test_every_link_leads_to_a_file_and_a_heading():
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
                assert anchor in anchors, (page, name, anchor)
