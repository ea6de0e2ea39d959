"""Run the tests on the oldest, a middle and the newest allowed versions of the dependencies.

    python scripts/check_versions.py --python oldest=python3.10 tests/design -k tour

Each set gets a venv of its own. Arguments that this script does not know go to pytest.
"""

import argparse
import configparser
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# The oldest numpy and numba have no wheels beyond Python 3.11, nor the middle ones beyond 3.12.
PYTHONS = {"oldest": "python3.10", "middle": "python3.12", "newest": sys.executable}
# Those of autumn 2024, the first with numpy 2.
MIDDLE = {
    "numpy": "2.0",
    "numba": "0.60",
    "scipy": "1.14",
    "h5py": "3.12",
    "matplotlib": "3.9",
    "filelock": "3.16",
    "dask": "2024.9",
}


def requirements(versions: str) -> list[str]:
    """Those of setup.cfg, held to the last patch release of the wanted series."""
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    lines = setup["options"]["install_requires"].strip().splitlines()
    needed, conditional = [line for line in lines if ";" not in line], [line for line in lines if ";" in line]
    extras = setup["options.extras_require"]
    needed += extras["cluster"].split()
    tools = [line for line in extras["test"].split() if line not in needed]
    held = []
    for line in needed:
        package, _, oldest = line.partition(">=")
        series = {"oldest": oldest, "middle": MIDDLE.get(_name(line))}.get(versions)
        held.append(f"{package}=={series}.*" if series else line)
    return held + tools + conditional


def _name(requirement: str) -> str:
    return re.split(r"[\[<>=]", requirement)[0]


def prepared(folder: Path, python: str, wanted: list[str]) -> Path:
    """The Python of a venv with these packages. One that an earlier call made for the same request is kept."""
    inside, stamp = folder / ("Scripts" if os.name == "nt" else "bin") / "python", folder / "request.json"
    request = json.dumps([python, wanted])
    if not stamp.exists() or stamp.read_text() != request:
        if folder.exists() and not (folder / "pyvenv.cfg").exists():
            sys.exit(f"{folder} exists and is not a venv")
        subprocess.run([python, "-m", "venv", "--clear", folder], check=True)
        subprocess.run([inside, "-m", "pip", "install", "-q", "--prefer-binary", "--no-compile", *wanted], check=True)
        stamp.write_text(request)
    return inside


def passes(python: Path, wanted: list[str], pytest_arguments: list[str]) -> bool:
    shown = "import importlib.metadata as m, sys; print(sys.version.split()[0], *(f'{n}=={m.version(n)}' for n in {}))"
    subprocess.run([python, "-c", shown.replace("{}", repr([_name(w) for w in wanted if ";" not in w]))], check=True)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run([python, "-m", "pytest", "-q", *pytest_arguments], cwd=ROOT, env=environment).returncode == 0


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("--only", action="append", choices=PYTHONS, help="one set of versions; may be repeated")
    parser.add_argument("--python", action="append", default=[], metavar="SET=PATH", help="the interpreter of a set")
    parser.add_argument("--venvs", type=Path, help="keep the venvs in this folder, and use them again")
    options, pytest_arguments = parser.parse_known_args()
    pythons = PYTHONS | {name: path for name, _, path in (choice.partition("=") for choice in options.python)}
    if pythons.keys() != PYTHONS.keys():
        parser.error(f"--python takes SET=PATH, where SET is one of {', '.join(PYTHONS)}")
    verdicts = {}
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.only or PYTHONS:
            print(f"== {name}", flush=True)
            if not shutil.which(pythons[name]):
                verdicts[name] = f"not run, since {pythons[name]} is missing: see --python"
                continue
            try:
                python = prepared((options.venvs or Path(scratch)).resolve() / name, pythons[name], requirements(name))
                verdicts[name] = "passed" if passes(python, requirements(name), pytest_arguments) else "FAILED"
            except subprocess.CalledProcessError:
                verdicts[name] = "not run, since its venv could not be made"
    print(*(f"{name}: {verdict}" for name, verdict in verdicts.items()), sep="\n")
    return int(set(verdicts.values()) != {"passed"})


if __name__ == "__main__":
    sys.exit(main())
