"""What the name of a column, a polynomial or a vector says about its numbers."""

import re
from collections.abc import Iterable

_EDGE = re.compile(r"ω|\\omega|(?:Ω|(?i:omega))[^=]{0,8}?(?:['′’]|\\prime)|(?<![a-zA-Z])(?i:edges?)(?![a-zA-Z])")
_SPELLED_EDGE = re.compile(r"(?<![a-zA-Z])omega[^=]{0,8}?\( ?x ?\)")
CUMULATIVE = re.compile(r"(?<![a-z])(cum(ul(ative|ated)?|sum|prob)?|c[dm]f)(?![a-z])", re.I)
COUNT = re.compile(r"(?<![a-z])(counts?|freq(uency|uencies)?|number|num|nodes|outputs|hist(ogram)?)(?![a-z])|^n$", re.I)
LAMBDA = re.compile(r"(?<![a-z])(lambda|lam|lmbda|lamda)(?![a-z])|λ", re.I)
RHO = re.compile(r"(?<![a-z])rho(?![a-z])|(?-i:[ρϱ])", re.I)
_NODE_POLYNOMIAL = re.compile(r"(?:.*[ :])?([LRP])(?:_?\{?[ijd]\}?)?(?: ?\( ?(?:[xijd]|node.*) ?\))?", re.I)
NODE_PERSPECTIVE = re.compile(r"Λ|\( ?nodes? ?\)|node[ _-]?(persp|frac)")


def is_edge(label: str) -> bool:
    """Lower-case omega and Omega' are the edge perspective. A bare `omega` is how programs spell either."""
    return bool(_EDGE.search(label.strip("'") if label.startswith("'") else label) or _SPELLED_EDGE.search(label))


def side_of(label: str) -> str | None:
    """Whether an LDPC ensemble's "bits" or its "checks" are meant: by lambda or L, and by rho, R or P."""
    letter = found[1].upper() if (found := _NODE_POLYNOMIAL.fullmatch(label.strip())) else None
    return "bits" if LAMBDA.search(label) or letter == "L" else "checks" if RHO.search(label) or letter else None


def name_both_sides(labels: Iterable[str]) -> bool:
    return {"bits", "checks"} <= set(map(side_of, labels))
