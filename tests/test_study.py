"""Study files, and the commands that `show` gives for saved points."""

import csv
import shlex
import shutil
from pathlib import Path

import pytest

import raptorsim as rs
from raptorsim.campaign import campaign

DATA = Path(__file__).parent / "data"
HAMMING = "1 1 0 1 1 0 0\n1 0 1 1 0 1 0\n0 1 1 1 0 0 1\n"
STUDY = """
[defaults]
command = "ber"
code = "nr"
k = 100
rate = "1/2"
snr = [5, 6]
frames = 3.2e1
errors = 0

[[run]]
name = "5g"
label = "5G_{modulation}"
modulation = ["qpsk", "16qam"]

[[run]]
name = "hamming"
matrix = "codes/h.txt"
k = false
rate = false
ebn0 = 3

[[run]]
name = "stream"
command = "simulate"
dist = "table1_6db"
no-de = true
cases = [{ k = 64, snr = 8 }, { seed = [2, 3], snr = 9 }]

[[table]]
out = "tables/fixed.csv"
runs = ["hamming", "5g"]

[[figure]]
out = "curves.svg"
panel = [{ runs = "5g", kind = "esn0" }, { runs = "stream", kind = "throughput" }]
"""


@pytest.fixture
def study(tmp_path, cli):
    """In another folder than the working one, which has a decoy of its matrix."""
    for folder, text in [("paper/codes", HAMMING), ("codes", "1 1 1\n")]:
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "h.txt").write_text(text)
    (path := tmp_path / "paper" / "study.toml").write_text(STUDY)
    return path


def test_a_study_runs_its_commands_once(study, cli, monkeypatch):
    before = set(study.parent.iterdir())
    assert [point["done"] for point in cli("run paper/study.toml --dry-run --json")] == [False] * 8
    assert set(study.parent.iterdir()) == before
    cli("run paper/study.toml")
    rows = list(csv.DictReader((study.parent / "tables" / "fixed.csv").read_text().splitlines()))
    alone = rs.ber(code="nr", k=100, rate=0.5, snr=6, modulation="16qam", frames=32, errors=0)[0]
    assert [row["k"] for row in rows] == ["4", *["100"] * 4]
    assert (rows[-1]["experiment"], int(rows[-1]["bit_errors"])) == (alone.experiment, alone.bit_errors)
    assert "5G_qpsk" in (study.parent / "curves.svg").read_text()
    assert cli("show paper/study.h5 --study").strip() == STUDY.strip()

    monkeypatch.setattr(campaign, "progress_of", None)  # so that any frame would fail
    study.write_text(STUDY.replace("5G_", "NR on "))
    done = rs.run(study)
    assert all(point.done for point in done.planned) and "NR on qpsk" in (study.parent / "curves.svg").read_text()
    assert [(point.k, point.settings["seed"]) for point in done.points["stream"]] == [(64, 1), (100, 2), (100, 3)]


@pytest.mark.parametrize(("own", "case"), [("mcs = 5", "symbols = 300"), ("symbols = 300", "mcs = 5")])
def test_a_case_keeps_the_options_of_its_run(study, cli, own, case):
    shared = 'command = "ber"\ncode = "nr"\nk = 256\nsnr = 0\nframes = 16'
    study.write_text(f"[defaults]\n{shared}\n{own}\n[[run]]\n{case}")
    assert cli("run paper/study.toml --dry-run") and f"not take the default {own.split()[0]}" in cli.notes
    study.write_text(f"[[run]]\n{shared}\n{own}\ncases = [{{{case}}}]")
    (alone,) = rs.ber(code="nr", k=256, snr=0, frames=16, mcs=5, symbols=300)
    assert [point.experiment for point in rs.run(study, dry_run=True).planned] == [alone.experiment]


def test_the_points_of_the_best_mcs_count_towards_the_limit(study):
    run = 'command = "ber"\ncode = "nr"\nk = 64\nmcs = "best"\nsnr = "0:0.01:9.99"'
    study.write_text(f"[[run]]\n{run}\nseed = {list(range(20))}")
    with pytest.raises(rs.InputError, match="past 10000 points"):
        rs.run(study, dry_run=True)


def test_best_does_not_choose_between_channels(study):
    run = '[[run]]\nchannel = ["awgn", "rayleigh"]\nbest = true\n[[table]]\nout = "best.csv"'
    study.write_text(STUDY.split("[[run]]")[0] + run)
    rs.run(study)
    assert len((study.parent / "best.csv").read_text().splitlines()) == 1 + 2 * 2


def test_best_keeps_one_point_at_each_place(study):
    run = '[[run]]\nmodulation = ["256qam", "qpsk"]\nsymbols = 100\nbest = true\n'
    run += "label = 'Ω & $N_{max} = {k}, R_{k}$'\n"
    run += "".join(f'[[table]]\nout = "best.{ending}"\n' for ending in ("csv", "tex", "txt"))
    study.write_text(STUDY.split("[[run]]")[0].replace("[5, 6]", "[1, 2]") + run, "utf-8")
    (points,) = rs.run(study).points.values()
    rows = list(csv.DictReader((study.parent / "best.csv").read_text("utf-8").splitlines()))
    assert [float(row["fer"]) for row in rows] == [min(p.fer for p in points if p.esn0_db == snr) for snr in (1, 2)]
    assert len({point.fer for point in points}) > 2
    assert {row["label"] for row in rows} == {label := "Ω & $N_{max} = 100, R_{k}$"}
    assert label in (study.parent / "best.txt").read_text("utf-8")
    assert r"\ensuremath{\Omega} \& $N_{max} = 100, R_{k}$ & QPSK & $1$" in (study.parent / "best.tex").read_text()


def test_a_file_of_labels_counts_from_the_folder_of_the_study(study):
    (study.parent / "codes" / "x.txt").write_text("1 1\n1 -1\n-1 -1\n-1 1")
    (study.parent / "codes" / "l.txt").write_text("0\n1\n3\n2")
    run = '[[run]]\nmodulation = ["codes/x.txt:labels=codes/l.txt", "[1+1j, 1-1j, -1+1j, -1-1j]"]'
    study.write_text(STUDY.split("[[run]]")[0].replace("[5, 6]", "5") + run)
    assert len({point.experiment for point in rs.run(study, dry_run=True).planned}) == 1


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("errors = 0", "erors = 0", "defaults: the key 'erors' is not known here; did you mean errors?"),
        ("no-de", "errors", "run 'stream': the key 'errors' is not known"),
        ('"16qam"]', '"17qam"]', "run 5g, modulation = 17qam: "),
        ("[2, 3]", "[2, -3]", "seed must be a whole number"),
        ("[2, 3]", "[]", "seed is an empty list"),
        ("seed = [2, 3]", f"seed = {list(range(40))}, code-seed = {list(range(40))}", "past 1000 curves"),
        ("codes/h.txt", "h.txt", "paper/h.txt"),
        ("{modulation}", "{rule}", "the label names {rule}"),
        ("5G_{modulation}", "$N_{max$", "figure 1: panel 1: a label has a formula"),
        ('out = "curves.svg"', "out = 'curves.svg'\ntitle = '$x^$'", "title has a formula"),
        ('runs = "5g"', 'runs = "5G"', "figure 1: panel 1: runs names '5G', and no run has that name"),
        ('"throughput"', '"ebn0"', "panel 2: the kind ebn0 cannot draw"),
        ("fixed.csv", "fixed.doc", "table 1: the ending of out"),
        ("tables/fixed.csv", "codes/h.txt", "an input of the study"),
        ('command = "ber"', "", "the key command is missing"),
        ("k = 100", 'decoder = "os.system"', "the key 'decoder' is not known"),
        ("k = 100", "k = 100\nk = 3", "not valid TOML"),
        ("k = 100", "k = 2026-01-01", "k must be a whole number"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(study, cli, old, new, cause):
    study.write_text(STUDY.replace(old, new))
    cli("run paper/study.toml", status=2)
    assert cause in cli.notes and cli.notes.count("\n") == 1 and not list(study.parent.glob("*.h5"))


def counts(points):
    return {point.experiment: (point.frames, point.edge_updates) for point in points}


def test_the_command_that_show_gives_makes_the_same_points(cli):
    few = {"out": "a.h5", "frames": 16}
    rs.ber(code="nr", k=100, rate=0.4, ebn0=[1, 2], rule="min-sum", offset=0.5, errors=3, **few)
    rs.ber(matrix=HAMMING, channel="bsc", probability=0.1, **few)
    rs.ber("table1_6db", k=64, crc=16, rate=0.3, channel="rician", rice_factor=2, precode=(3, 30), **few)
    rs.simulate(
        {1: 0.1, 2: 0.5, 4: 0.4}, snr=-1, k=64, rounds=[300, 402], modulation=[3, 1, -2, -4j, 5, 6, 7, 8], **few
    )
    rs.ber(code="nr", k=64, mcs=12, modulation=[-3.2, -1, 3.2, 1], snr=9, **few)
    rs.ber(code=rs.NrCode(64), rate=0.4, snr=9, receiver=rs.Receiver(5), **few)
    rs.simulate(code="nr", k=64, mcs="best", rounds=2, snr=20, **few)
    rs.simulate("soliton", snr=9, k=64, receiver=rs.Receiver(5), density_evolution=False, **few)
    rs.simulate("table1_6db", snr=[6, 7], k=64, seed=5, density_evolution=False, **few)
    lines = cli("show a.h5 --command").splitlines()
    assert lines[-1] == "raptorsim simulate --dist table1_6db -k 64 --seed 5 --frames 16 --snr=6,7"
    assert lines[-1] in cli("show a.h5")
    for line in lines:
        cli("", *shlex.split(line)[1:], "--out", "b.h5", *["--no-de", "--no-plot"] * ("simulate" in line))
    assert counts(rs.load_results("b.h5")) == counts(rs.load_results("a.h5"))


@pytest.mark.parametrize("sample", sorted(DATA.glob("*.h5")), ids=lambda path: path.stem)
def test_each_released_file_says_what_makes_its_points(cli, sample):
    shutil.copy(sample, "old.h5")
    lines = cli("show old.h5 --command").splitlines()
    assert lines and all(line.startswith("raptorsim ") or "made them" in line or "its author" in line for line in lines)
    assert any(line.startswith("raptorsim ") for line in lines) or sample.stem in ("results_v1", "own_parts_v3")
    assert not any("made them" in line for line in lines) or sample.stem == "results_v1"
