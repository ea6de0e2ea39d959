"""Weights in other forms than Omega(x), and labels that change what they mean."""

import math

import numpy as np
import pytest
from formats.support import close_to, refusal, written

from raptorsim.formats.loading import load_distribution

RFC_5053 = [(0, "--"), (10241, 1), (491582, 2), (712794, 3), (831695, 4), (948446, 10), (1032189, 11), (1048576, 40)]


def levels(source, **options):
    return list(load_distribution(source, **options).levels)


@pytest.mark.parametrize(
    "source",
    [
        "[0.1, 0.5, 0.4]",
        "Omega = [0.1 0.5 0.4];",
        "{1: 0.1, 2: 0.5, 3: 0.4}",
        '{"3": 0.4, "1": 0.1, "2": 0.5}',
        "{0: 0,\n 1: 0.1,\n 2: 1/2,\n 3: .4,\n}",
        "[0.1; 0.5; 0.4]",
        "0.1\n0.5\n0.4",
        "0.1,0.5,0.4",
        "omega = np.array([0.1, 0.5,\n  0.4])  # mine\nomega /= omega.sum()",
        "% design\nk = 100;\nOmega = [10 50 ...\n 40]';",
        "p <- c(0.1, 0.5, 0.4)",
        "double pdf[] = {0.1, 0.5, 0.4};",
        "degrees = [3, 1, 2]\nprobs = [0.4, 0.1, 0.5]",
        "p = (0.4, 0.1, 0.5); d = (3, 1, 2)",
        "[(1, 0.1), (2, 0.5), (3, 0.4)]",
        "[1 0.1\n 2 0.5\n 3 0.4]",
        "[1 2 3; 0.1 0.5 0.4]",
        "Omega(1) = 0.1;\nOmega(2) = 0.5;\nOmega(3) = 0.4;",
        "k 65536\nΩ1 0.1\nΩ2 0.5\nΩ₃\n0.4\nε 0.038",
        "Ω(x) = 0.1x + 0.5x 2 + 0.4x 3",
        "Ω(x) = 0.1x + 0.5x\n2\n+ 0.4x\n3",
        "ðxÞ ¼ 0:1x þ 0:5x2 þ 0:4x3",
        "0 + 0.1x + 0.5x^2 + 0.4x^3",
        [0.1, 0.5, 0.4],
        np.array([0.1, 0.5, 0.4]),
        {1: 0.1, 2: np.float64(0.5), np.int64(3): 0.4},
    ],
    ids=repr,
)
def test_vectors_assignments_and_pasted_text(source, tmp_path):
    assert levels(source) == close_to([{1: 0.1, 2: 0.5, 3: 0.4}])
    if isinstance(source, str):
        assert levels(written(tmp_path / "d.txt", source)) == levels(source)


@pytest.mark.parametrize(
    "text",
    [
        "degree,p\n0,0\n1,0.1\n2,0.9",
        "degree,count\n1,30\n2,270",
        "degree,cdf\n1,0.1\n2,1",
        "degree;cumulative %\n2;100\n1;10",
        "1,0.1\n2,1",
        "degree,count,p,cdf\n1,30,0.1,0.1\n2,270,0.9,1",
        "degree,node fraction,edge fraction\n1,0.1,0.053\n2,0.9,0.947",
        "counts = {1: 30, 2: 270}",
        "cdf = [0.1, 1]",
    ],
)
def test_degree_0_counts_and_cumulative_columns(text):
    assert levels(text) == close_to([{1: 0.1, 2: 0.9}])


def test_cumulative_tables_as_the_rfcs_print_them():
    rule = "  +---------+---------+------+\n"
    rows = [("Index j", "f[j]", "d[j]"), *((j, *row) for j, row in enumerate(RFC_5053))]
    boxed = rule + "".join("  | {:<7} | {:<7} | {:<4} |\n".format(*row) + rule for row in rows) + "\nTable 1: Degrees"
    bare = "\n".join(" ".join(map(str, row)) for row in rows)
    code = f"f = {[f for f, _ in RFC_5053]}\nd = [0, 1, 2, 3, 4, 10, 11, 40]"
    assert levels(boxed) == levels(bare) == levels(code) == levels("rfc5053")
    assert "sums to" in refusal(load_distribution, bare.rpartition("\n")[0])
    halves = (
        "| Index d | f[d] | Index d | f[d] |\n| 0 | 0 | 1 | 5243 |\n| 2 | 529531 | 3 | 704294 |\n| 4 | 1048576 | | |"
    )
    expected = [dict(enumerate(np.diff([0, 5243, 529531, 704294, 1048576]) / 2**20, 1))]
    assert levels(halves) == levels(halves.replace("|", "")) == expected


@pytest.mark.parametrize(
    "label", ["Ω'(x)", "Ω′(x)", "ω(x)", "ω", "omega(x)", "Omega'(x)", r"\omega(x)", r"\Omega^\prime(x)"]
)
def test_the_edge_perspective_is_converted_with_a_note(label, caplog):
    assert levels(f"{label} = 0.5x + 0.5x^3") == close_to([{2: 2 / 3, 4: 1 / 3}])
    assert "edge perspective" in caplog.text


def test_other_edge_forms():
    assert levels("Ω'(x) = 0.1 + 1.0x + 1.2x^2") == close_to([{1: 0.1, 2: 0.5, 3: 0.4}])
    assert levels("degree,edge fraction\n2,0.5\n4,0.5") == close_to([{2: 2 / 3, 4: 1 / 3}])


def test_rival_columns_get_a_note_and_can_be_picked(tmp_path, caplog):
    path = written(tmp_path / "d.csv", "degree,ideal,robust\n1,0.1,0.2\n2,0.5,0.4\n3,0.4,0.4")
    assert len(levels(path)) == 2
    assert "'ideal' is level 1, 'robust' is level 2" in caplog.text and "FILE:robust" in caplog.text
    caplog.clear()
    assert levels(f"{path}:Robust") == close_to([{1: 0.2, 2: 0.4, 3: 0.4}])
    assert "which has ideal, robust" in refusal(load_distribution, f"{path}:raptor")
    assert levels("degree,weak,strong\n1,0,1\n3,1,0") == levels("d,level 2,level 1\n1,0,1\n3,1,0") == [{1: 1}, {3: 1}]
    assert not caplog.text


def test_a_lost_term_gets_a_note_and_rounding_none(caplog):
    assert levels("0.333x + 0.333x^2 + 0.333x^3") and not caplog.text
    assert levels("1,0.5\n2,0.49") and "sums to 0.99, and is normalised" in caplog.text


def test_a_vector_that_begins_with_zero_gets_a_note(caplog):
    assert levels("[0, 0.1, 0.9]") == close_to([{2: 0.1, 3: 0.9}]) and "degree 0" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("degree,lambda,rho\n2,0.3,0\n3,0.7,0\n6,0,1", "--ensemble"),
        ("degree,L,R\n3,1,0\n6,0,1", "--ensemble"),
        ("L(x) = x^3; R(x) = x^6", "--ensemble"),
        ("lambda = [0 0 1]; rho = [0 0 0 0 0 1]", "--ensemble"),
        ("degree,cdf\n1,0.5\n2,0.4\n3,1", "falls at degree 2"),
        ("degree,cdf\n1,0.1\n2,0.9", "ends at 0.9"),
        ("degree,p,cdf\n1,0.5,0.1\n2,0.5,1", "restates no other column"),
        ("1,30\n2,270", "name the column count"),
        ("degree;count\n1;30\n2;2.000", "2.000 is ambiguous"),
        ('degree,count\n1,30\n2,"14,270"', "14,270 is ambiguous"),
        ("ω(x) = 0.5x + 0.3x^3", "sums to 0.8"),
        ("d = [1, 2]\np = [0.1, 0.5, 0.4]", "2 degrees but p has 3"),
        ("p = [0.1, 0.5, 0.4][::-1]", "never run"),
        ("p = [0.1, 0.5, 0.4]\np[0] = 0", "never run"),
        ("[0.1, 0.5, 0.39", "not closed"),
        ("{1: 0.01, 1: 0.99}", "repeated"),
        ("Ω1 0.01 oops\nΩ2 0.99", "line 1"),
        ("robust-soliton", "c,delta"),
        ("robust-soliton:0.03,5", "delta"),
        ("robust-soliton:900,0.5", "between 1 and k"),
    ],
)
def test_errors_name_the_cause(text, cause):
    assert cause in refusal(load_distribution, text)


def test_solitons(caplog):
    assert levels("soliton", k=4) == levels("Soliton:4", k=9) == close_to([{1: 1 / 4, 2: 1 / 2, 3: 1 / 6, 4: 1 / 12}])
    # MacKay, Information Theory, Inference, and Learning Algorithms, figure 50.2: S = 244, a spike near 41, Z near 1.3.
    (robust,) = levels("robust-soliton:0.2,0.05", k=10_000)
    total = 1 / (100 * 99) / robust[100]
    assert total == pytest.approx(1.3, abs=0.02) and robust[1] * total * 10_000 - 1 == pytest.approx(244, abs=0.5)
    assert max(range(3, 10_001), key=robust.get) in (40, 41)
    assert levels("robust-soliton:delta=0.05,c=0.2,k=10000") == [robust] and not caplog.text
    (capped,) = levels("soliton", k=20_000)
    assert capped[10_000] == pytest.approx(1 / 9999 - 1 / 20_000) and math.isclose(capped[2], 0.5)
