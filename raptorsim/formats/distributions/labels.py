"""What the name of a column, a polynomial or a vector says about its numbers."""

import re

_EDGE = re.compile(r"ω|\\omega|(?:Ω|(?i:omega))[^=]{0,8}?(?:['′’]|\\prime)|(?<![a-zA-Z])(?i:edges?)(?![a-zA-Z])")
_SPELLED_EDGE = re.compile(r"(?<![a-zA-Z])omega[^=]{0,8}?\( ?x ?\)")
_CUMULATIVE = re.compile(r"(?<![a-z])(cum(ul(ative|ated)?|sum|prob)?|c[dm]f)(?![a-z])", re.I)
_COUNT = re.compile(
    r"(?<![a-z])(counts?|freq(uency|uencies)?|number|num|nodes|outputs|hist(ogram)?)(?![a-z])|^n$", re.I
)
_LAMBDA = re.compile(r"(?<![a-z])(lambda|lam|lmbda|lamda)(?![a-z])|λ", re.I)
_RHO = re.compile(r"(?<![a-z])rho(?![a-z])|(?-i:[ρϱ])", re.I)
_NODE_POLYNOMIAL = re.compile(r"(?:.*[ :])?([LRP])(?:_?\{?[ijd]\}?)?(?: ?\( ?(?:[xijd]|node.*) ?\))?", re.I)
_NODE = re.compile(r"Λ|\( ?nodes? ?\)|node[ _-]?(persp|frac)")


def is_edge(label: str) -> bool:
    """Lower-case omega and Omega' are the edge perspective. A bare `omega` is how programs spell either."""
    return bool(_EDGE.search(label.strip("'") if label.startswith("'") else label) or _SPELLED_EDGE.search(label))


def is_cumulative(label: str) -> bool:
    return bool(_CUMULATIVE.search(label))


def is_count(label: str) -> bool:
    return bool(_COUNT.search(label))


def is_lambda(label: str) -> bool:
    return bool(_LAMBDA.search(label))


def is_rho(label: str) -> bool:
    return bool(_RHO.search(label))


def says_node(label: str) -> bool:
    return bool(_NODE.search(label))


def side_of(label: str) -> str | None:
    """Whether an LDPC ensemble's "bits" or its "checks" are meant: by lambda or L, and by rho, R or P."""
    letter = found[1].upper() if (found := _NODE_POLYNOMIAL.fullmatch(label.strip())) else None
    return "bits" if is_lambda(label) or letter == "L" else "checks" if is_rho(label) or letter else None
