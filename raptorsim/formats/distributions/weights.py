"""Weights by degree, with their labels, from whichever form a text has. Distributions and ensembles share this."""

import re
from typing import Any

import numpy as np

from raptorsim.arguments.limits import MAX_DEGREE
from raptorsim.errors import InputError
from raptorsim.formats.containers.assignments import assigned
from raptorsim.formats.containers.cells import delimiter_of
from raptorsim.formats.containers.source import Source, chosen, leaf
from raptorsim.formats.distributions.levels import Level
from raptorsim.formats.distributions.polynomial import has_polynomial, parse_coefficients, parse_polynomials
from raptorsim.formats.distributions.table import parse_table
from raptorsim.formats.distributions.vectors import bare_vector, parse_vectors


def labelled_weights(source: Source) -> tuple[list[Level], str]:
    """And the form, in words."""
    levels, form = _parsed(source)
    if source.part is None:
        return levels, form
    labels = [level.label or str(place) for place, level in enumerate(levels, 1)]
    parts = [source.part] if source.part in labels else source.part.split(",")
    return [levels[labels.index(chosen(part, labels))] for part in parts], form


def is_bare_literal(text: str) -> bool:
    """Brackets and numbers alone, as opposed to JSON with named keys."""
    return not re.search(r"[^\W\deE]|[eE](?![-+]?\d)", text) and bool(re.search(r"\d", text))


def as_literal(values: Any) -> str:
    """A vector, a mapping or a nesting of them as source text, so that it is read as its text would be."""
    if hasattr(values, "tocoo") and np.prod(values.shape) <= 8 * MAX_DEGREE:
        values = values.toarray()
    if isinstance(values, np.ndarray | np.generic):
        if values.size > 8 * MAX_DEGREE:
            raise InputError(f"an array of shape {values.shape} is too large to hold weights by degree")
        values = values.tolist()
    if hasattr(values, "items"):
        return "{" + ", ".join(f"{key}: {as_literal(value)}" for key, value in values.items()) + "}"
    return f"[{', '.join(map(as_literal, values))}]" if isinstance(values, list | tuple) else repr(values)


def _parsed(source: Source) -> tuple[list[Level], str]:
    text = source.text
    if source.arrays:
        lists = {name: array for name, array in source.filled.items() if leaf(name) == name} or source.filled
        return parse_vectors({name: as_literal(array) for name, array in lists.items()}), source.container
    if vector := bare_vector(text):
        return parse_vectors({"": vector}), "vector"
    is_table_or_formula = delimiter_of(text) or has_polynomial(text)
    try:
        arrays, around = assigned(text)
    except InputError:
        # A stray bracket in a title is no fault of a table.
        if not is_table_or_formula or re.match(r"\s*(\w+ *= *)?[\[{][-\d\s.\[]", text):
            raise
    else:
        if arrays and not (delimiter_of(around) or has_polynomial(around)):
            return parse_vectors(arrays), "arrays"
    if delimiter := delimiter_of(text):
        return parse_table(text, delimiter), "table"
    if has_polynomial(text):
        return parse_polynomials(text), "polynomials"
    if levels := parse_coefficients(text):
        return levels, "coefficients"
    raise InputError("found no JSON, no row with a degree and its weights, no vector and no polynomial in x")
