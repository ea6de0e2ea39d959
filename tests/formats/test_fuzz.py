"""Whatever the text, the only outcomes are a right result and an InputError."""

import json
import math
import random

import pytest
from formats.support import ALIST, DATA, briefly, close_to, written
from hypothesis import given
from hypothesis import strategies as st

from raptorsim.errors import InputError
from raptorsim.formats.loading import load_distribution, load_ensemble, load_matrix, load_precode

LEVELS = st.lists(
    st.dictionaries(st.integers(1, 999), st.integers(1, 1000), min_size=1, max_size=6), min_size=1, max_size=4
).map(lambda levels: [{d: count / sum(level.values()) for d, count in level.items()} for level in levels])

PIECES = [*"0123456789 \t\n,;:.-+^*/xX%#&$={}[]()\"'\\|e²₂Ω½٣−\0", "\\\\", "1e999", "9" * 40, "level ", " dB"]
PIECES += ["null", "true", "[]", "{}", "degree", "total", "\\frac", "\ufeff"]


def mutants(text, count):
    generator = random.Random(text)
    for _ in range(count):
        mutant = text
        for _ in range(generator.choice([1, 1, 2, 5])):
            at = generator.randrange(len(mutant) + 1)
            piece = generator.choice(PIECES) * generator.randrange(2)
            mutant = mutant[:at] + piece + mutant[at + generator.choice([0, 1, 1, 4]) :]
        yield mutant


def loaded(load, source):
    try:
        return load(source)
    except InputError as error:
        assert str(error).isprintable()
        return None


@briefly
@given(LEVELS, st.sampled_from([",.", ";,", ";.", "\t,", "\t."]), st.integers(0, 3), st.sampled_from([1, 100]))
def test_any_table_is_read_right(levels, marks, heading, scale):
    delimiter, point = marks
    rows = [["My design"]] if heading & 1 else []
    rows += [["Degree", *(f"Level {i + 1}" for i in range(len(levels)))]] if heading & 2 else []
    for degree in sorted({degree for level in levels for degree in level}):
        cells = [repr(scale * level[degree]) if degree in level else "" for level in levels]
        rows.append([str(degree), *(cell.replace(".", point) for cell in cells)])
    text = "\n".join(map(delimiter.join, rows)) + "\n#"
    assert list(load_distribution(text).levels) == close_to(levels)


@briefly
@given(
    LEVELS,
    st.sampled_from(["{}x^{}", "{}*x**{}", r"{}\, x^{{{}}}", "{} x{}"]),
    st.sampled_from(["+", " + ", " +\n", "\n+ "]),
    st.sampled_from(["\n", "; ", r" \\ "]),
    st.sampled_from(".,"),
)
def test_any_polynomial_is_read_right(levels, term, plus, separator, point):
    formulas = [plus.join(term.format(w, d).replace(".", point) for d, w in lv.items()) for lv in levels]
    assert list(load_distribution(separator.join(formulas)).levels) == close_to(levels)


@pytest.mark.parametrize(
    "text",
    [
        "Title\ndegree;level 1;level 2\n1;0,25;\n2;0,75;50%\n9;;50%\nTotal;1;1\n",
        "degree,1,2\na,0.5,0.5\nb,,1\n",
        "# degree p\n1 0.5\n2 0.5\n",
        "Ω₁(x) = 0.25x + 3/4*x**2\nΩ₂(x) = 5×10⁻¹x² + 0.5x^9",
        r"\multirow{2}[4]{*}{{6 dB}} & $\Omega^{(1)}(x) = 0.5\, x$ & 0.9 \\ & $\Omega^{(2)}(x) = 0.5x^{12}$",
        json.dumps(json.loads((DATA / "distribution_v1.json").read_text())),
    ],
    ids=["table", "turned", "spaces", "polynomial", "latex", "json"],
)
def test_a_damaged_distribution_is_valid_or_refused(text):
    for mutant in mutants(text, 400):
        if design := loaded(load_distribution, mutant):
            for level in design.levels:
                assert math.fsum(level.values()) == pytest.approx(1) and min(level) >= 1, mutant
            assert load_distribution(json.dumps(design.to_json())) == design


def test_any_value_in_any_place_of_a_json_file_is_valid_or_refused():
    def swapped(node):
        yield from (None, True, -1, 0, 2.5, 1e300, 10**25, "a", "", [], {}, [[1]], [None, 1], {"1": []})
        for key in range(len(node)) if isinstance(node, list) else node if isinstance(node, dict) else ():
            for value in swapped(node[key]):
                copy = node.copy()
                copy[key] = value
                yield copy

    for load, file in ((load_distribution, "distribution_v1.json"), (load_ensemble, "ensemble_v1.json")):
        for content in swapped(json.loads((DATA / file).read_text())):
            if result := loaded(load, content):
                assert load(json.dumps(result.to_json(), allow_nan=False)) == result


def test_a_damaged_alist_is_the_same_matrix_or_refused(tmp_path):
    original = load_matrix(written(tmp_path / "h.alist", ALIST))
    for mutant in mutants(ALIST, 600):
        assert loaded(load_matrix, written(tmp_path / "h.alist", mutant)) in (None, original), mutant


def test_a_damaged_qc_file_is_valid_or_refused(tmp_path):
    for mutant in mutants("3 2 5\n\n0 -1 4\n2 3 -1\n\n1 1 0\n", 600):
        if precode := loaded(load_precode, written(tmp_path / "h.qc", mutant)):
            assert 0 <= precode.matrix.indices.min() <= precode.matrix.indices.max() < precode.matrix.n
