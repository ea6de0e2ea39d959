"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from raptorsim.cli.parser import COMMANDS, parse

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        if "dask_jobqueue" in block:  # it needs a SLURM cluster
            compile(block, page.name, "exec")
        else:
            exec(block, names)
    if page.name == "python.md":
        assert names["copy"] == names["original"] and names["lost"] > 0


def test_the_tour_of_the_commands_runs(cli):
    Path("study.toml").write_text(blocks(ROOT / "docs" / "studies.md", "toml")[0])
    lines = blocks(ROOT / "docs" / "commands.md", "sh")[0].splitlines()
    assert {line.split()[1] for line in lines} == set(COMMANDS)
    for line in lines:
        assert cli("", *shlex.split(line, comments=True)[1:])


def test_the_tutorial_runs_at_small_sizes_and_draws_its_pictures(cli):
    page = ROOT / "docs" / "tutorial.md"
    small = {"-k 2000": "-k 200", "4000": "256", "frames 64": "frames 16", "2:2:12": "6,10", "100 --out": "20 --out"}
    small |= {"slots = 400": "slots = 10\nslot-symbols = 150", "[4, 40, 200]": "[4, 200]", "[0.1, 0.5]": "[0.1]"}
    study, commands = blocks(page, "toml")[0], "".join(blocks(page, "sh")[1:])
    for usual, less in small.items():
        assert usual in study + commands
        study, commands = study.replace(usual, less), commands.replace(usual, less)
    Path("fading.toml").write_text(study)
    for line in commands.splitlines():
        assert cli("", *shlex.split(line)[1:], *["--no-plot"] * (" simulate " in line))
    pictures = re.findall(r"\]\(tutorial/(.*)\)", page.read_text())
    assert len(pictures) == 5 and all(Path(name).read_bytes().startswith(b"\x89PNG") for name in pictures)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_commands_are_valid(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target
    for line in re.findall(r"^raptorsim .*", "".join(blocks(page, "sh")), re.M):
        assert parse(shlex.split(line, comments=True)[1:]).command in COMMANDS
