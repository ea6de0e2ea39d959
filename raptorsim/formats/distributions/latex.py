"""LaTeX reduced to the polynomials that it typesets. What is not recognised stays, and is refused later."""

import re

from raptorsim.formats.distributions.levels import DECIBELS

_GROUP = r"\{[^{}]{0,200}\}"
_STEPS = (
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


def without_latex(line: str) -> str:
    """One line; row ends become semicolons."""
    # In "1% x^9" the sign begins no comment: dropping the rest of that line would drop terms.
    line = re.sub(r"(?<!\\)(?<!\d)(?<!\d )%.*|(?<!\\)%(?! ?\*? ?[xX]\b| ?\+).*", "", line)
    for pattern, replacement in _STEPS:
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
