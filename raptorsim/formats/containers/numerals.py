"""Numbers as people write them in tables and formulas."""

import re
import unicodedata

# A comma is a decimal mark: no weight reaches a thousand.
DECIMAL = r"(?:[0-9]+(?:\.[0-9]*|,[0-9]+)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?"

_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"))


def plain(text: str) -> str:
    """Typography undone: x² gives x^2, Ω₁ gives Ω_1, and 𝑥, wide digits and dashes give ASCII."""
    text = re.sub("[⁰¹²³⁴-⁹⁻⁽⁾]+", r"^\g<0>", text)
    text = re.sub("[₀-₉]+", r"_\g<0>", text)
    return unicodedata.normalize("NFKC", text).translate(_DASHES)


def decimal(text: str) -> float:
    """The value of a match of DECIMAL, with or without a sign."""
    return float(text.replace(",", "."))
