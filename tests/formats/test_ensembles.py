import numpy as np
import pytest
from formats.support import lifted, refusal, written

from raptorsim.formats.loading import load_ensemble, load_matrix
from raptorsim.model.matrix_ensemble import matrix_ensemble

AR4JA = "1 2 0 0 0\n0 3 1 1 1\n0 1 2 2 1"


def profile(ensemble):
    """Nodes for each sent bit, by degree; punctured bits have a negative one, and checks 100 more."""
    shares = {}
    for node in (*ensemble.variables, *ensemble.checks):
        degree = sum(node.degrees)
        key = degree + 100 if not hasattr(node, "channel") else degree if node.channel else -degree
        shares[key] = shares.get(key, 0) + node.fraction
    return pytest.approx(shares)


@pytest.mark.parametrize(
    "source",
    ["3,6", "(3, 6)", "[3, 6]", (3, 6), "[3 3]", [[3, 3]], "lambda = x^2, rho = x^5", "L(x) = x^3; R(x) = x^6"],
    ids=repr,
)
def test_spellings_of_a_regular_ensemble(source):
    assert profile(load_ensemble(source)) == {3: 1, 106: 0.5}


@pytest.mark.parametrize(
    "source",
    [
        "degree,lambda,rho\n2,0.3,0\n3,0.7,0\n6,0,1",
        "Rate 0.565\nd;Rho;Lambda\n2;;0,3\n3;;0,7\n6;1;",
        "i,λ_i,j,ρ_j\n2,0.3,6,1\n3,0.7,,",
        "dv lambda dc rho\n2 0.3 6 1\n3 0.7",
        "degree,2,3,6\nlambda,0.3,0.7,\nrho,,,1",
        "lambda(x) = 0.3x + 0.7x^2; rho(x) = x^5",
        "ρ(x) = x⁵\nλ(x) = 0.3x + 0.7x²\nR = 0.565",
        r"$\lambda(x) = 0.3x + 0.7x^{2}$ and $\rho(x) = x^5$",
        "λ2 0.3\nλ3 0.7\nρ6 1.0\nσ* 0.8",
        "lambda = [0 0.3 0.7];\nrho = [0 0 0 0 0 1];",
        "lam = {2: 0.3, 3: 0.7}\nrho = {6: 1}",
        "dv = [2 3]; lambda = [0.3 0.7]; dc = [6]; rho = [1];",
        '{"lambda": {"2": 0.3, "3": 0.7}, "rho": {"6": 1}}',
        {"lambda": {2: 0.3, 3: 0.7}, "rho": {6: 1}},
        "L(x) = 9/23 x^2 + 14/23 x^3; R(x) = x^6",
        "Λ(x) = 9x^2 + 14x^3; P(x) = 10x^6",
        "degree,L,R\n2,9,0\n3,14,0\n6,0,10",
    ],
    ids=repr,
)
def test_spellings_of_an_irregular_ensemble(source, tmp_path):
    ensemble = load_ensemble(written(tmp_path / "e.txt", source) if isinstance(source, str) else source)
    assert profile(ensemble) == {2: 9 / 23, 3: 14 / 23, 106: 10 / 23}
    assert ensemble.rate == pytest.approx(0.565217, abs=5e-7) and ensemble == load_ensemble(source)


def test_a_protograph_has_an_edge_type_for_each_entry():
    ensemble = load_ensemble(AR4JA, puncture="2")
    assert (ensemble.rate, ensemble.edge_types) == (0.5, 10)
    assert profile(ensemble) == {1: 0.25, -6: 0.25, 3: 0.5, 2: 0.25, 103: 0.25, 106: 0.5}
    assert ensemble == load_ensemble(np.loadtxt(AR4JA.split("\n")), puncture=[2])


def test_a_base_matrix_of_shifts_is_its_protograph(tmp_path, caplog):
    expected = load_ensemble("1 0 1 2\n1 1 0 1", puncture=4)
    assert load_ensemble("0 -1 27 1+5\n0 3 - 0", puncture=4) == expected and "taken as shifts" in caplog.text
    qc = written(tmp_path / "h.qc", "4 2 5\n0 -1 2 1\n0 3 -1 0\n1 1 1 0")
    assert load_ensemble(qc) == load_ensemble("1 0 1 1\n1 1 0 1", puncture=4)


def test_a_matrix_gives_its_degrees_or_the_protograph_that_it_lifts():
    plain = lifted([[[0], [1], [2], [0, 1]], [[1], [3], [0, 4], [2]]], 7)
    ensemble = matrix_ensemble(load_matrix(np.vstack([plain, np.zeros(28, int)])))
    assert ensemble.edge_types == 1 and profile(ensemble) == {2: 0.5, 3: 0.5, 105: 0.5}
    base = [[list(range(int(count))) for count in row.split()] for row in AR4JA.split("\n")]
    order = np.random.default_rng(1).permutation(35)
    shuffled = load_matrix(lifted(base, 7)[:, order], puncture=np.flatnonzero(order // 7 == 1) + 1)
    ensemble = load_ensemble(shuffled)
    # The third and fourth columns are alike, so their 4 edge types become 2.
    assert ensemble.edge_types == 8 and profile(ensemble) == {1: 0.25, -6: 0.25, 3: 0.5, 2: 0.25, 103: 0.25, 106: 0.5}


def test_a_random_matrix_keeps_its_punctured_bits_apart():
    random = np.random.default_rng(2)
    dense = np.array([random.permutation(150) < 3 for _ in range(400)]).T
    ensemble = matrix_ensemble(load_matrix(dense, puncture="1-40"))
    assert ensemble.edge_types == 2 and ensemble.rate == pytest.approx((400 - dense.any(axis=1).sum()) / 360)
    assert {(node.channel, node.degrees) for node in ensemble.variables} == {(0, (3, 0)), (1, (0, 3))}


@pytest.mark.parametrize(
    ("source", "puncture", "cause"),
    [
        ("6,3", None, "rate is -1"),
        ("3,3", None, "rate is 0"),
        ("3,6", "1", "--puncture"),
        ("lambda(x) = 0.3x + 0.7x^2", None, "one lambda and one rho"),
        ("0.3x + 0.7x^2; x^5", None, "no names"),
        ("2,0.3,0\n3,0.7,0\n6,0,1", None, "no names"),
        ("lambda = 0.3x + 0.6x^2; rho = x^5", None, "'lambda' sums to 0.9"),
        ("lambda = [0.7 0.3 0]; rho = [1 0 0 0 0 0]", None, "does not begin with 0"),
        (AR4JA, "6", "from 1 to 5"),
        (AR4JA, "1-4", "no rate from 0 to 1"),
        ("1 0 1\n1 0 2", None, "column 2"),
        ("1 1\n1 2\n2 1", None, "rows are checks"),
        ("1 2 4 8 16\n5 10 20 9 18\n25 19 7 14 28", None, "--lifting"),
        ('{"version": 2, "stages": []}', None, "not an ensemble"),
    ],
)
def test_errors_name_the_cause(source, puncture, cause):
    assert cause in refusal(load_ensemble, source, puncture=puncture)
