import json
from pathlib import Path

import pytest
from hypothesis import settings

from raptorsim.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture
def public_codes():
    folder = Path(__file__).parents[2] / "shared" / "codes"
    if not folder.is_dir():
        pytest.skip("the public matrices and curves are not in ../shared/codes")
    return folder


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, and gives its output or, with --json, its points."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more, status=0):
        arguments = [*line.split(), *map(str, more)]
        returned = main(arguments)
        out, run.notes = capsys.readouterr()
        assert returned == status, run.notes
        if status or "--json" not in arguments:
            return out
        content = json.loads(out, parse_constant=pytest.fail)
        return content if arguments[0] == "inspect" else content["points"]

    return run
