import doctest
import importlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import raptorsim as rs

PACKAGE = Path(rs.__file__).parent
LAYERS = ["errors", "version", "aliases", "arguments", "system", "native", "gf2", "link", "model", "formats", "decoder"]
LAYERS += ["shaping", "codes", "analysis", "simulation", "traffic", "results", "campaign", "design", "report"]
LAYERS += ["api", "study", "cli"]
SOURCES = sorted(PACKAGE.glob("*/**/*.py"))


def test_imports_run_one_way():
    for path in SOURCES:
        layer = path.relative_to(PACKAGE).parts[0]
        used = set(re.findall(r"(?:from|import) raptorsim\.(\w+)", path.read_text()))
        assert used <= set(LAYERS[: LAYERS.index(layer) + 1]), path
        assert layer != "codes" or not re.search(r"raptorsim\.link\.(?!constellation)", path.read_text()), path


def test_every_public_name_is_documented():
    manual = (Path(__file__).parents[1] / "docs" / "python.md").read_text()
    for name in rs.__all__:
        assert getattr(rs, name) and re.search(rf"`{name}\b", manual), name


@pytest.mark.parametrize("path", [path for path in SOURCES if ">>> " in path.read_text()], ids=lambda path: path.stem)
def test_docstring_examples(path):
    module = importlib.import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))
    assert doctest.testmod(module).failed == 0


def test_an_unguarded_script_on_a_generic_cpu_with_nowhere_to_cache(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "raptorsim", ignore=shutil.ignore_patterns("__pycache__"))
    # Permissions would not stop root; a file in the place of each cache folder does.
    for folder in [path for path in tmp_path.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    job = "rs.simulate('table1_6db', k=300, frames=256, workers=2, density_evolution=False)[0]"
    (tmp_path / "script.py").write_text(f"import raptorsim as rs\npoint = {job}\nprint(point.efficiency, rs.__file__)")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA", "XDG"))}
    environment |= {"HOME": str(tmp_path / "home"), "NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    environment["NUMBA_OPT"] = "1"  # a third quicker to compile, and the vectors are split for the CPU just the same
    efficiency, source = subprocess.check_output([sys.executable, tmp_path / "script.py"], env=environment).split()
    assert Path(source.decode()).is_relative_to(tmp_path) and not list(tmp_path.rglob("*.nbc"))
    low, high = rs.simulate("table1_6db", k=300, frames=256, density_evolution=False)[0].efficiency_ci
    assert low < float(efficiency) < high
