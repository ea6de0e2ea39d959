import inspect
import json
import math
import re
import subprocess
import sys
from pathlib import Path

import pytest

import raptorsim as rs
from raptorsim.cli.options import OPTIONS
from raptorsim.cli.parser import COMMANDS

ROOT = Path(__file__).parents[2]
SMALL = "simulate --dist table1_6db -k 64 --frames 8"
NOT_YET = {"stages"}
DESIGN_KEYS = "esn0_db capacity level_capacities rate_lt rate efficiency stability stability_weighted"


def test_the_main_script_prints_settings_a_table_and_both_paths(tmp_path):
    script = [sys.executable, ROOT / "scripts" / "simulate.py", *SMALL.split()[1:]]
    run = subprocess.run(script, cwd=tmp_path, capture_output=True, text=True, check=True)
    *_, results, figure = run.stdout.splitlines()
    assert "k = 64" in run.stdout and "0.9519" in run.stdout and "\r" not in run.stderr
    assert rs.load_results(tmp_path / results.split()[-1])[0].efficiency_de == pytest.approx(0.951, abs=0.002)
    assert (tmp_path / figure.split()[-1]).read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "keys"),
    [
        (
            f"{SMALL} --no-de",
            "esn0_db k frames failures undetected mean_bits capacity efficiency efficiency_ci efficiency_de",
        ),
        (
            "ber --dist table1_6db -k 64 --rate 1/2 --snr 6,5 --frames 1e2",
            "esn0_db ebn0_db k frames frame_errors bit_errors fer fer_ci ber edge_updates decode_seconds",
        ),
    ],
)
def test_show_repeats_the_json_of_the_run(cli, line, keys):
    points = cli(f"{line} --out a.h5 --json")
    assert set(keys.split()) <= set(points[0]) and cli("show a.h5 --json") == points
    assert len(cli("show a.h5 --csv").splitlines()) == len(points) + 1


def test_json_of_analysis_and_design(cli):
    (point,) = cli("analyze --dist table1_6db --iterations 30 --multi-edge --trace --out a.json --json")
    assert set(DESIGN_KEYS.split()) <= set(point) and json.loads(Path("a.json").read_text())["points"] == [point]
    assert rs.load_ensemble(point["ensemble"]).rate == pytest.approx(point["rate"])
    Path("ensemble.json").write_text(json.dumps(point["ensemble"]))
    (fixed,) = cli("analyze --json --iterations 30 --ensemble ensemble.json")
    assert fixed["threshold_esn0_db"] == pytest.approx(6, abs=0.1)
    assert {"rate", "threshold_esn0_db", "threshold_ebn0_db", "threshold_sigma"} <= set(fixed)
    (designed,) = cli("optimize --snr 6 --max-degree 6 --iterations 20 --out mine.json --json")
    assert cli("analyze --dist mine.json --iterations 20 --json") == [designed]


def test_a_negative_range_is_a_value_and_a_repeated_snr_counts_once(cli):
    line = "ber --dist table1_6db -k 32 --rate 0.5 --frames 1 --json"
    assert [point["esn0_db"] for point in cli(f"{line} --snr -2:1:4")] == [-2, -1, 0, 1, 2, 3, 4]
    assert [point["frames"] for point in cli(f"{line} --snr 5,5")] == [1]
    assert cli(f"{line} --ebn0 -.5") == cli(f"{line} --ebn0 --snr -0.5")


def test_rows_that_are_printed_live_line_up(cli):
    lines = cli("ber --dist table1_6db -k 200 --rate 0.4 --snr 2,20 --frames 300").splitlines()
    title, first, second = lines[-4:-1]
    assert len(title) == len(first) == len(second) and first.endswith("errors") and second.endswith("frames")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "COMMAND"),
        ("simulate", "--dist"),
        ("simulate --dist tabel1_6db", "did you mean table1_6db"),
        ("simulate --dist shokrollahi", "--snr"),
        (f"{SMALL} --frame 3", "unrecognized"),
        (f"{SMALL} -k 5", "k must"),
        (f"{SMALL} -k 1.5", "whole number"),
        (f"{SMALL} -k 1e999999999", "whole number"),
        (f"{SMALL} --frames 0", "frames"),
        (f"{SMALL} --snr nan", "snr"),
        (f"{SMALL} --snr 0:1e-9:9", "1000 points"),
        (f"{SMALL} --modulation 64qam", "2 levels but 64qam has 3"),
        (f"{SMALL} --precode 60,3", "no message bits"),
        (f"{SMALL} --seed -1", "seed"),
        (f"{SMALL} --workers 0", "workers"),
        (f"{SMALL} --schedule fast", "layered, flooding"),
        (f"{SMALL} --out .", "not a regular file"),
        ("ber --dist table1_6db", "--rate"),
        ("ber --dist table1_6db --rate 2", "rate"),
        ("ber --dist table1_6db --rate 1/0", "number"),
        ("ber --dist table1_6db --rate 0.5 --snr 1 --ebn0 1", "both"),
        ("ber --matrix none.alist --snr 1", "none.alist"),
        ("ber --snr 1", "--matrix"),
        ("ber --dist table1_6db --rate 0.5 --puncture 1", "puncture"),
        ("ber --code nr -k 100 --rate 0.5 --snr 1 --lifting 4", "lifting"),
        ("analyze --ensemble 3,6 --lifting 4", "lifting"),
        ("analyze --ensemble 3,6 --plot a.gif", ".png"),
        ("inspect none.alist", "none.alist"),
        ("analyze --dist x^2 --snr 6", "degree-1"),
        ("optimize --out a.json", "--snr"),
        ("show none.h5", "none.h5"),
        ("merge none.h5 --out b.h5", "none.h5"),
        ("replay none.h5 --frame 1", "none.h5"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(cli, line, cause):
    assert cli(line, status=2) == ""
    assert cause in cli.notes and cli.notes.count("\n") == 1 and not list(Path().iterdir())


def test_help_is_light_and_has_an_example():
    command = [sys.executable, "-X", "importtime", "-m", "raptorsim", "simulate", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "example:" in run.stdout and "raptorsim.cli.parser" in run.stderr and "numba" not in run.stderr


@pytest.mark.parametrize("name", ["simulate", "ber", "analyze", "optimize", "replay", "convert"])
def test_each_option_is_a_python_argument_and_the_reverse(name):
    options = {option.lstrip("-").replace("-", "_") for option in COMMANDS[name].options}
    printing = {"json", "no_de", "no_plot", "multi_edge", "plot"} | ({"out"} if name == "analyze" else set())
    python_only = {"progress", "on_point", "density_evolution", "tunnel", "receiver", "decoder"}
    python_only |= {"replay": {"channel"}, "ber": {"cold_start"}}.get(name, set())
    assert options - printing - NOT_YET == set(inspect.signature(getattr(rs, name)).parameters) - python_only - NOT_YET


def test_files_reach_the_commands_with_their_options(cli):
    Path("my base.txt").write_text("0 - 2 1 0 -\n1 1 - 5 0 0\n- 3 4 0 - 0")
    form = ("--matrix", "my base.txt", "--lifting", 16, "--puncture", 1)
    (point,) = cli("ber --snr 3 --frames 4 --json", *form)
    assert point["k"] == 48 and point["ebn0_db"] == pytest.approx(3 - 10 * math.log10(48 / 80))
    assert Path("results/ber_my_base.h5").exists()
    table = cli("analyze --channel bec --iterations 50 --multi-edge --plot tunnel.png", *form)
    assert table.startswith("# my base") and "R(x)" in table and Path("tunnel.png").exists()


@pytest.mark.parametrize("name", ["simulate", "ber", "analyze", "optimize"])
def test_help_states_the_defaults_of_the_api(name):
    parameters, command = inspect.signature(getattr(rs, name)).parameters, COMMANDS[name]
    for option in command.options:
        default = getattr(parameters.get(option.lstrip("-").replace("-", "_")), "default", None)
        if default not in (None, False, inspect.Parameter.empty):
            text = command.own_help.get(option, OPTIONS[option]["help"])
            assert re.search(r"\(default: (.*)\)", text)[1] == str(default).removesuffix(".0"), option
