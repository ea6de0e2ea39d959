import pytest
from formats.support import close_to, refusal

from raptorsim.formats.loading import load_distribution


@pytest.mark.parametrize(
    "text",
    [
        "0.25x + 0.75x^12",
        "0.75*x**12+0.25*x",
        "0.25 X + 0.75 X¹²",
        "Ω(𝑥) = 0.25𝑥 + 0.75·𝑥^12.",
        "0.25x + 0.75x12, (7)",
        "0,25x + 0,75x^12",
        "1/4 x + 3/4 x^(12)",
        "25x + 75x^12",
        "2.5e-1x + 7.5×10⁻¹x¹² + 0x^3",
        "omega = 0.25*x + 0.75*x.^12;",
        '"0.25x + 0.75x^12",,',
        "My design\n0.25x +\n0.75x^12  # the rest",
        "0.25x\n  + 0.75x^12 % the rest\n% + 0.01x^3",
        r"$\Omega(x) = \frac{1}{4}\, x + 0{,}75 \cdot x^{12}$",
        "\\begin{align}\n\\Omega(x) = {}& 0.25x + \\nonumber\\\\\n& + 0.75x^{12} \\label{a}\n\\end{align}",
    ],
)
def test_spellings_of_one_level(text):
    assert list(load_distribution(text).levels) == close_to([{1: 0.25, 12: 0.75}])


@pytest.mark.parametrize(
    "text",
    [
        "x; x^3",
        "0.5x\n\n0.5x³",
        "Ω1(x) = x, Ω2(x) = x^3",
        "Ω₂(x) = x³\nΩ₁(x) = x",
        "Ω⁽²⁾(x) = x³\nΩ⁽¹⁾(x) = x",
        "Ω(2)(x) = x3\nΩ(1)(x) = x",
        "p2 = x^3\np1 = x",
        "level 1: x^3\nlevel 0: x",
        "Level 2 (weak)\nx^3\nLevel 1 (strong)\nx",
        "# level 2\nx^3\n# level 1\nx",
        r"6 dB & $\Omega^{(2)}(x) = 0.5 x^3$ & 0.95 \\ & $\Omega^{(1)}(x) = 0.5 x$ & \\",
    ],
)
def test_levels_follow_their_labels_or_else_their_order(text):
    assert load_distribution(text).levels == ({1: 1}, {3: 1})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.5x + 0.4x^2", "level 1 sums to 0.9,"),
        ("x; 0.7x^2", "level 2 sums to 0.7,"),
        ("1.01x - 0.01x^2", "degree 2 has the negative weight -0.01"),
        ("x + −0.01x^2", "negative weight"),
        ("0.01 + 0.99x", "degree 0"),
        ("0.01x^0 + 0.99x", "not 0"),
        ("0.5x^2 + 0.5x²", "degree 2 is repeated"),
        ("x^10001", "from 1 to 10000"),
        ("0.5x + 0.5x^2.5", "x^2.5"),
        ("0.5x + 0.5x^-2", "not -2"),
        ("0.5x + 0.49x^2 + ...", "ends in dots"),
        ("0.5x + 0.49x^2 +", "cannot read '+'"),
        ("0.5x + 0.49x^2 0.01x^3", "cannot read"),
        ("0.5x + 0.49x^2 + 0.01y^3", "0.01y^3"),
        ("99x + 0.5% x^2 + 0.5x^3", "cannot read"),
        ("1/0 x", "divides by zero"),
        ("x\nx^2 + oops", "line 2"),
        ("Ω1(x) = x; Ω1(x) = x^2", "do not number the levels"),
        (r"\lambda(x) = 0.5x + 0.5x^2", "edge distribution"),
        ("x;" * 13, "number of levels"),
        ("x + __import__('os')", "cannot read"),
    ],
)
def test_errors_name_the_cause(text, cause):
    assert cause in refusal(load_distribution, text)
