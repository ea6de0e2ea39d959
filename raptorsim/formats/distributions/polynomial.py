"""Omega(x) as it is typed, or pasted from a paper: a polynomial for each level, or its coefficients one by one."""

import re
from collections.abc import Iterator

from raptorsim.arguments.limits import MAX_DEGREE, MAX_LEVELS
from raptorsim.arguments.values import check_integer, shown
from raptorsim.errors import InputError
from raptorsim.formats.containers.text import DECIMAL, decimal, located, plain
from raptorsim.formats.distributions.levels import DECIBELS, Level

_POWER = r"(?:\.?\^|\*\*)"
_TIMES = r"(?:\.?\*|[·×⋅∙∗])"
_TERM = re.compile(
    rf"""\s?(?P<sign>(?:[-+]\s?){{0,2}})
    (?:(?P<weight>{DECIMAL})
       (?:\s?/\s?(?P<divisor>{DECIMAL}))?
       (?:\s?{_TIMES}\s?10\s?{_POWER}\s?[{{(]?(?P<scale>-?[0-9]{{1,2}})[}})]?)?
       \s?{_TIMES}?\s?)?
    (?P<x>x(?:(?:\s?{_POWER}\s?(?:[{{(]\s?(?=-?[0-9]+\s?[}})]))?)?
        (?P<degree>(?:(?<!x)-)?[0-9]{{1,30}})(?:\s?[}})])?)?)?
    \s?(?=[-+]|$)""",
    re.X | re.I,
)
_VARIABLE = re.compile(r"(?<![a-z\\])(?<!\()x(?![a-z])", re.I)
_LEVEL_HEADING = re.compile(r"[#% ]*((?:bit )?level ?\d+(?: ?\([a-z ]+\))?):?", re.I)
_EQUATION_NUMBER = re.compile(r"(?<=[\d}.,]) \(\d+\)$")
_FIGURE = re.compile(r"([RrKknσε]|(?i:rate|sigma|threshold))\*? ?[=:] ?[\d./]+( dB)?")
_SUBSCRIPTED = r"(?<![^\W\d_])(Ω|ω|λ|Λ|ρ|\\?(?i:omega|lambda|rho)|[LRp])[_ ]?[{(\[]?([0-9]{1,9})[})\]]?"
_COEFFICIENT = re.compile(rf"{_SUBSCRIPTED}[\s=:,;|]+(-?{DECIMAL})(?![\w.])")
_GROUP = r"\{[^{}]{0,200}\}"
_LATEX_STEPS = (
    (r"\\\\(\[[^\]]{0,20}\])?|\\(newline|cr)\b", ";"),
    (r"\\multirow(\[\w\])?" + _GROUP + r"(\[\w+\])?" + _GROUP, " "),
    (r"\\multicolumn" + _GROUP * 2, " "),
    (r"\\begin\{(tabular|array)\}" + _GROUP, " "),
    (r"\\(begin|end|label|tag|cline|[hv]space\*?)" + _GROUP + r"(\[[^\]]{0,20}\])?", " "),
    (r"\\(hline|(top|mid|bottom)rule|nonumber|notag|q?quad|left|right|displaystyle)(?![a-zA-Z])", " "),
    (r"\\(text(bf|rm|it)?|math(bf|rm|it)|boldsymbol|bm|mbox)(?![a-zA-Z])", ""),
    (r"\\[,:;! ()\[\]]|[$~]|\{\}", " "),
    (r"\\(cdot|times)(?![a-zA-Z])", "*"),
    (r"\\[dt]?frac\{([^{}]{1,40})\}\{([^{}]{1,40})\}", r"\1/\2"),
    (r"\{,\}", ","),
)
_MAX_LINES = MAX_LEVELS * MAX_DEGREE


def has_polynomial(text: str) -> bool:
    return bool(_VARIABLE.search(_unpasted(text)))


def parse_polynomials(text: str) -> list[Level]:
    """Levels are parted by line ends or semicolons; a plus sign at a line's end or start continues one."""
    check_integer("the number of lines", text.count("\n") + text.count(";") + 1, 1, _MAX_LINES)
    levels: list[Level] = []
    for line, formula in _formulas(text):
        label, terms = re.fullmatch(r"(?:(.*)[=:])?(.*)", formula).groups("")  # type: ignore[union-attr]
        with located(f"line {line}" if "\n" in text.strip() else f"polynomial {len(levels) + 1}"):
            _check_label(label)
            levels.append(_level(label.strip(), terms.strip()))
    if not levels:
        raise InputError("there is no polynomial, such as 0.01x + 0.49x^2 + 0.5x^3")
    return levels


def parse_coefficients(text: str) -> list[Level]:
    """Ω2 0.49, lambda_3 = 0.04 or Omega(2) = 0.49, by degree in either perspective. Other lines are skipped."""
    levels: dict[str, Level] = {}
    # A PDF may put each cell on a line of its own.
    text = re.sub(rf"^({_SUBSCRIPTED}) *\n", r"\1 ", plain(text), flags=re.M)
    for number, line in enumerate(text.split("\n"), 1):
        line = _without_latex(line.partition("#")[0].replace('"', " "))
        if not re.search(_SUBSCRIPTED, line):
            continue
        with located(f"line {number}"):
            if rest := _COEFFICIENT.sub("", line).strip(" \t,;|."):
                raise InputError(f"cannot read {shown(rest)} beside coefficients such as Ω2 = 0.49")
            for name, degree, weight in _COEFFICIENT.findall(line):
                levels.setdefault(name, Level(name)).add(int(degree), decimal(weight))
    return list(levels.values())


def _formulas(text: str) -> Iterator[tuple[int, str]]:
    """Each whole formula, with the line on which it begins."""
    start = 0
    parts: list[str] = []
    for line, piece in _pieces(text):
        if _FIGURE.fullmatch(piece) or (not parts and _is_title(piece)):
            continue
        if parts and not (parts[-1].endswith(("+", "-", "=", ":")) or piece.startswith(("+", "-", "="))):
            yield start, " ".join(parts)
            parts = []
        start = start if parts else line
        parts.append(piece)
    if parts:
        yield start, " ".join(parts)


def _unpasted(text: str) -> str:
    """A PDF's text has exponents after a space or a line end, and in some journals' fonts other signs altogether."""
    if "þ" in text:
        text = re.sub(r"(?<=\d):(?=\d)", ".", text.translate(str.maketrans("þ¼ðÞ", "+=()")))
    return re.sub(r"(?<=[\d ]x)[ \n](\d{1,5})(?= ?\n?\+|[ .,;]*$)", r"^\1", plain(text), flags=re.M)


def _pieces(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(_unpasted(text).split("\n"), 1):
        line = " ".join(line.replace('"', " ").split())
        if heading := _LEVEL_HEADING.fullmatch(line):
            line = heading[1] + ":"
        line = _without_latex(line.partition("#")[0])
        # A comma parts levels only before a label: between bare terms it might as well mean plus.
        for piece in re.split(r";|(?:,| and) ?(?=(?:[^+=:,]{1,30}\(x\)|\\?(?:lambda|rho)|[λρLR]) ?=)", line):
            if piece := piece.strip():
                yield number, piece


def _without_latex(line: str) -> str:
    """Row ends become semicolons. What is not recognised stays, and is refused later."""
    # In "1% x^9" the sign begins no comment: dropping the rest of that line would drop terms.
    line = re.sub(r"(?<!\\)(?<!\d)(?<!\d )%.*|(?<!\\)%(?! ?\*? ?[xX]\b| ?\+).*", "", line)
    for pattern, replacement in _LATEX_STEPS:
        line = re.sub(pattern, replacement, line)
    return ";".join(map(_formula_cells, line.split(";")))


def _formula_cells(row: str) -> str:
    """A table row without the figures beside the formula, such as an efficiency. An SNR stays as a label."""
    cells = row.split("&")
    formula = [place for place, cell in enumerate(cells) if "x" in cell.lower()]
    kept = []
    for place, cell in enumerate(cells):
        bare = re.sub("[{}]", "", cell).strip()
        if DECIBELS.fullmatch(bare):
            kept.append(bare + ":")
        elif not (formula and place > formula[-1] and re.fullmatch(r"[\d.]+(\\%)?", bare)):
            kept.append(cell)
    return " ".join(" ".join(kept).split())


def _is_title(piece: str) -> bool:
    """Words, and nothing that could be a mistyped level or the label of one."""
    if re.search("[+^]", piece) or _VARIABLE.search(piece) or piece.endswith(("=", ":")):
        return False
    return bool(re.search(r"[^\W\d_]{2}", piece)) and not re.search(r"\(x\) ?$|\(x\) ?=", piece, re.I)


def _check_label(label: str) -> None:
    if "+" in label or _VARIABLE.search(re.sub(r"\( ?x ?\)", "", label, flags=re.I)):
        raise InputError(f"cannot read {shown(label)} as a label; put each level on its own line")


def _level(label: str, terms: str) -> Level:
    if terms.endswith(("...", r"\dots", r"\ldots", r"\cdots")):
        raise InputError("the polynomial ends in dots; give every term")
    terms = _EQUATION_NUMBER.sub("", terms).rstrip(",. ")
    if not terms:
        raise InputError(f"no terms follow {shown(label)}")
    level, position = Level(label, powers=True), 0
    while position < len(terms):
        term = _TERM.match(terms, position)
        if not term or not (term["weight"] or term["x"]):
            raise InputError(f"cannot read {shown(terms[position:].strip())} as a term like 0.49x^2")
        if not term["x"] and not level.may_be_constant and _weight(term):
            raise InputError(f"the term {shown(term[0].strip())} has degree 0, but Omega(x) starts at degree 1")
        level.add(int(term["degree"] or bool(term["x"])), _weight(term))
        position = term.end()
    return level


def _weight(term: re.Match[str]) -> float:
    divisor = decimal(term["divisor"] or "1")
    if divisor == 0:
        raise InputError(f"the term {shown(term[0].strip())} divides by zero")
    weight = decimal(term["weight"] or "1") / divisor * 10.0 ** int(term["scale"] or 0)
    return -weight if "-" in term["sign"] else weight
