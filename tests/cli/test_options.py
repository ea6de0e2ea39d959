"""No option of any command is ignored in silence, and a study means by it what the command does."""

import functools
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import raptorsim as rs
from raptorsim.api.planning import COMMANDS as CALLS
from raptorsim.api.planning import planned
from raptorsim.cli.main import main
from raptorsim.cli.options import OPTIONS
from raptorsim.cli.parser import COMMANDS, parse

FILES = {
    "base.txt": "0 - 2 1 0 -\n1 1 - 21 0 0\n- 3 40 0 - 0",
    "other.txt": "0 - 2 3 0 -\n1 1 - 5 0 0\n- 3 4 0 - 0",
    "study.toml": '[[run]]\ncommand = "ber"\ncode = "nr"\nk = 64\nrate = 0.5\nsnr = 5\nframes = 4',
}
# A value for each option that none of the lines below has. No count of workers may change a result, so theirs is one
# that must be refused; so is the scheduler's.
VALUES = """
--dist table1_8db --code nr-bg1 --base-graph 1 --matrix other.txt --lifting 20 --shifts scale --puncture 2
--ensemble 4,8 --mcs 7 --mcs-table 3 --layers 2 --buffer-limit 200 --interleaver rows -k 96 --rate 0.4 --first-rate 0.6
--symbols 40 --snr 7.5 --ebn0 3 --probability 0.1 --target-fer 0.3 --precision 1 --modulation 64qam --channel rayleigh
--rice-factor 3 --delay-spread 30 --doppler 50 --subcarriers 24 --spacing 60 --antennas 2 --interference 0.5,6
--demapping iterative --precode 3,30 --inputs uniform --decoding tandem --crc 11 --demapper max-log --snr-error 2
--schedule flooding --row-order reverse --rule min-sum --scale 0.8 --offset 0.5 --bits 6 --iterations 3 --osd 1
--rounds 192,288 --cold-start --step 0.05 --stall 0.1 --max-bits 600 --shaping ccdm --bypass 20 --nu 0.05
--matcher-length 32 --sender blind --delay-price 0.1 --fit-slots --first-fer 0.3 --round-symbols 20 --max-rounds 2
--deadline 5 --slot-symbols 160 --grant-symbols 8 --feedback-delay 2 --feedback-loss 0.2 --report-bits 3 --slots 20
--episode-slots 5 --timeline line.svg --frames 3 --errors 1 --max-time -1 --seed 2 --code-seed 2 --codes 2 --revision 2
--workers 0 --scheduler= --out other.svg --json --no-de --no-plot --target-ber 0.01 --trace --multi-edge --plot a.svg
--method ar-de --max-degree 5 --bicm --shape --stages auto --targets 0.9 --shannon --fer 0.1 --work-price 0.001
--moves 10 --candidates 1 --columns 8 --dry-run --csv --latex --command --study --kind ensemble --label A --title B
--xlabel C --ylabel D --style column --data a.csv --frame 1 --experiment 0000
"""
VALUES = {words[0].rstrip("="): words for words in map(str.split, re.split(r"\s(?=-[-k])", VALUES)[1:])}
RAPTOR, NR, MATRIX = "--dist table1_6db -k 64", "--code nr -k 64", "--matrix base.txt --lifting 16"
LINES = [
    f"simulate {RAPTOR} --snr 6 --frames 2",
    *(f"simulate {code} --snr 6 --frames 2 --no-de --no-plot" for code in (NR, MATRIX, f"{NR} --mcs 12")),
    *(f"ber {code} --snr 0 --frames 2" for code in (f"{RAPTOR} --rate 0.5", f"{NR} --rate 0.5", MATRIX)),
    f"ber {NR} --mcs 12 --snr 0 --frames 2 --channel tdl-c --rule min-sum",
    f"ber {RAPTOR} --rate 0.5 --channel bec --probability 0.6 --frames 2",
    "ber --code nr -k 200 --symbols 100 --shaping ess --snr 0 --frames 2",
    *(f"goodput {code} --snr 6 --slot-symbols 15 --slots 10 --episode-slots 10" for code in (NR, RAPTOR)),
    "goodput --code nr --sender olla --snr 6 --slot-symbols 150 --slots 10 --episode-slots 10",
    *(f"export {code} --frames 1 --out folder" for code in (f"{RAPTOR} --rate 0.5", f"{NR} --mcs 12", MATRIX)),
    *(f"analyze {code} --iterations 10 --target-ber 0.05" for code in ("--dist table1_6db", "--ensemble 3,6")),
    "optimize --snr 6 --max-degree 4 --iterations 10 --target-ber 0.05",
    "run study.toml",
    "show a.h5",
    "plot a.h5 --kind fer-esn0 --out a.svg",
    "merge a.h5 --out b.h5",
    "replay a.h5 --frame 0",
    *(f"inspect {source}" for source in ("base.txt --lifting 16", "table1_6db", "16qam")),
    *(f"convert {source} out.txt" for source in ("base.txt --lifting 16", "table1_6db", "16qam")),
    "presets",
]
# Of a command's own making, so that neither `planned` nor a study takes them.
PRINTING = {"out", "json", "no_de", "no_plot", "timeline", "workers", "scheduler"}
DATED = (".h5", ".mat", ".npz")
OF_THE_RUN = {"--frames", "--errors", "--slots", *(f"--{name.replace('_', '-')}" for name in PRINTING)}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    for name, text in FILES.items():
        (folder / name).write_text(text)
    rs.ber(code="nr", k=64, rate=0.5, snr=5, frames=4, out=folder / "a.h5")
    return folder


def experiments(words, in_a_study=False):
    """Their hashes, or None if the options are refused."""
    try:
        options = {name: value for name, value in vars(parse(words)).items() if name not in PRINTING}
        if not in_a_study:
            return [point.experiment.key for point in planned(CALLS[options.pop("command")], options)]
        keys = (f"{name.replace('_', '-')} = {json.dumps(value)}" for name, value in options.items())
        Path("same.toml").write_text("\n".join(["[[run]]", *keys]))
        return [point.experiment for point in rs.run("same.toml", dry_run=True).planned]
    except rs.InputError:
        return None


@pytest.mark.parametrize("line", LINES)
def test_each_option_changes_the_outcome_or_is_refused_or_gets_a_note(line, inputs, tmp_path, monkeypatch, capsys):
    def enter(name):
        monkeypatch.chdir(shutil.copytree(inputs, tmp_path / name))

    @functools.cache
    def outcome(option=None):
        enter(option or "plain")
        status, (out, notes) = main(words + VALUES.get(option, [])), capsys.readouterr()
        assert status in (0, 2 if option else 0), notes
        files = {path: path.suffix in DATED or path.read_bytes() for path in Path().rglob("*") if path.is_file()}
        # A design repeats its command, and a table of `ber` its speed.
        out = re.sub(r"# raptorsim optimize.*|(?<=\.\d)\s+\d+\.\d\d(?=\s)", "", out)
        return status, out, files, {note for note in notes.splitlines() if "compiling" not in note}

    def has_effect(option):
        if command in CALLS:
            own = experiments(words + VALUES[option])
            assert not is_first or own == experiments(words + VALUES[option], in_a_study=True), option
            if own != plan:
                return True
        return outcome(option) != outcome()

    command, *_ = words = line.split()
    is_first = line == next(other for other in LINES if other.startswith(command))
    enter("planning")
    assert (plan := command not in CALLS or experiments(words))
    options = [own for own in COMMANDS[command].options if own[0] == "-" and " ".join(VALUES[own]) not in line]
    if command == "optimize":  # a search is slow, so design/test_options.py tries the rest with its report cut short
        options = [own for own in options if own in OF_THE_RUN]
    # How a command runs does not depend on its code, so one line is enough for that.
    assert not [option for option in options if (is_first or option not in OF_THE_RUN) and not has_effect(option)]


def test_no_command_and_no_option_is_left_out():
    assert {line.split()[0] for line in LINES} == set(COMMANDS)
    assert VALUES.keys() == {option for option in OPTIONS if option[0] == "-"}


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"rule": "min-sum", "bits": 4, "scale": 0.95}, "rounds every message back"),
        ({"cold_start": True}, "cold_start changes nothing"),
        ({"demapper": "max-log"}, "is the exact one"),
    ],
)
def test_an_option_that_changes_the_hash_and_no_frame_gets_a_note(options, note, caplog):
    job = {"code": "nr", "k": 64, "rate": 0.5, "modulation": "qpsk", "snr": 1, "frames": 16, "iterations": 5}
    *others, _ = options.items()
    with caplog.at_level("INFO", "raptorsim"):
        (plain,) = rs.ber(**job, **dict(others))
        assert note not in caplog.text
        (point,) = rs.ber(**job, **options)
    assert note in caplog.text and point.bit_errors == plain.bit_errors > 0


def test_an_option_may_need_the_receiver_that_the_design_brings():
    design = replace(rs.load_distribution("table1_6db"), receiver=rs.Receiver(rule="min-sum"))
    (point,) = planned(rs.ber, {"dist": design, "k": 64, "rate": 0.5, "scale": 0.8})
    assert (point.experiment.receiver.rule, point.experiment.receiver.scale) == ("min-sum", 0.8)
