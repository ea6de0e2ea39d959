"""Coefficients one by one, as papers tabulate them: Ω2 0.49, lambda_3 = 0.04 or Omega(2) = 0.49."""

import re

from raptorsim.arguments.values import shown
from raptorsim.errors import InputError
from raptorsim.formats.containers.numerals import DECIMAL, decimal, plain
from raptorsim.formats.containers.text import located
from raptorsim.formats.distributions.latex import without_latex
from raptorsim.formats.distributions.levels import Level

_NAME = r"(?<![^\W\d_])(Ω|ω|λ|Λ|ρ|\\?(?i:omega|lambda|rho)|[LRp])[_ ]?[{(\[]?([0-9]{1,9})[})\]]?"
_COEFFICIENT = re.compile(rf"{_NAME}[\s=:,;|]+(-?{DECIMAL})(?![\w.])")


def parse_subscripts(text: str) -> list[Level]:
    """Other lines, such as a threshold, are skipped. The subscript is the degree, in either perspective."""
    levels: dict[str, Level] = {}
    # A PDF may put each cell on a line of its own.
    text = re.sub(rf"^({_NAME}) *\n", r"\1 ", plain(text), flags=re.M)
    for number, line in enumerate(text.split("\n"), 1):
        line = without_latex(line.partition("#")[0].replace('"', " "))
        if not re.search(_NAME, line):
            continue
        with located(f"line {number}"):
            if rest := _COEFFICIENT.sub("", line).strip(" \t,;|."):
                raise InputError(f"cannot read {shown(rest)} beside coefficients such as Ω2 = 0.49")
            for name, degree, weight in _COEFFICIENT.findall(line):
                levels.setdefault(name, Level(name)).add(int(degree), decimal(weight))
    return list(levels.values())
