import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import raptorsim as rs
from raptorsim.report.latex import escaped, results_latex, with_interval


def test_a_table_of_error_rates():
    first, clean = rs.ber(matrix=[[1, 1]], snr="0,20", frames=1000, errors=0)
    first = replace(first, fer=0.0234, fer_ci=(0.0149, 0.0349))
    lines = results_latex([replace(point, name="[a_b] & 5% #1") for point in (first, clean)]).splitlines()
    assert lines[1:3] == [r"\begin{tabular}{lrrrrrr}", r"\toprule"] and lines[-2] == r"\bottomrule"
    assert lines[5].startswith(r"{[}a\_b{]} \& 5\% \#1 & $0$ & $3.01$ & $1000$ & $(2.3^{+1.2}_{-0.9}) \times 10^{-2}$")
    assert r"& $< 3.7 \times 10^{-3}$ &" in lines[6]


@pytest.mark.parametrize(
    ("name", "spelt"),
    [
        ("Ω1", r"\ensuremath{\Omega}1"),
        ("λ₂ ≥ 5 \N{MICRO SIGN}s", r"\ensuremath{\lambda}\ensuremath{{}_{2}} \ensuremath{\geq} 5 \ensuremath{\mu}s"),
        ("Bo\u0308cherer", r"B\mbox{\"{o}}cherer"),
        ("码", r"\mbox{U+7801}"),
    ],
)
def test_signs_that_pdftex_lacks_are_spelt_out(name, spelt):
    assert escaped(name) == spelt


@given(st.text(max_size=8))
def test_any_name_becomes_ascii_but_for_letters_that_latex_knows(name):
    assert re.sub(r"\\mbox\{[ßæÆœŒøØłŁ°\u2013-\u201d]\}", "", escaped(name)).isascii()


@given(st.floats(0, 50), st.floats(1e-5, 3), st.floats(1e-5, 3))
def test_the_digits_are_those_that_the_interval_justifies(value, below, above):
    shown, *sides = re.findall(r"[\d.]+", with_interval(value, value - below, value + above))
    unit = 10.0 ** -len(shown.partition(".")[2])
    assert float(shown) == pytest.approx(value, abs=0.51 * unit)
    assert 2.99 * unit < max(below, above) < 30.01 * unit
    assert float(sides[0]) > above - 1e-5 * unit and float(sides[-1]) > below - 1e-5 * unit


@given(st.text("\\{}$&%#_^~ a\n[", max_size=12))
def test_no_sign_of_a_name_keeps_its_meaning(name):
    assert not re.search(r"[\\{}$&%#_^~\n\[]", re.sub(r"\\text[a-z]+\{\}|\\[&%$#_{}]|\{\[\}", "", escaped(name)))
