"""An LDPC ensemble from whichever form holds it: two degrees, lambda and rho, a protograph, a matrix or JSON."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.arguments.limits import MAX_DEGREE, MAX_NODE_TYPES
from raptorsim.arguments.values import check_integer, refuse_given, shown
from raptorsim.errors import InputError
from raptorsim.formats.containers.json_text import parse_json
from raptorsim.formats.containers.source import Source, leaf
from raptorsim.formats.containers.text import without_comments
from raptorsim.formats.distributions import labels
from raptorsim.formats.distributions.json_forms import ensemble_from_json
from raptorsim.formats.distributions.levels import Level, node_fractions, shortfall
from raptorsim.formats.distributions.reading import is_json
from raptorsim.formats.distributions.weights import as_literal, labelled_weights
from raptorsim.formats.matrices.base_matrix import MOST_PARALLEL_EDGES, BaseMatrix
from raptorsim.formats.matrices.columns import ColumnsLike
from raptorsim.formats.matrices.matrix_text import Grid
from raptorsim.formats.matrices.nr_table import is_nr_table
from raptorsim.formats.matrices.reading import Content, content_of, joined, matrix_of
from raptorsim.formats.notes import note
from raptorsim.model.degrees import Degrees, normalised
from raptorsim.model.ensemble import Ensemble
from raptorsim.model.matrix import ParityCheckMatrix
from raptorsim.model.matrix_ensemble import MAX_PROTOGRAPH_EDGES, matrix_ensemble, profile_ensemble, protograph_ensemble

_PAIR = re.compile(r"[(\[]? ?(-?\d{1,30}) ?([,; ]) ?(-?\d{1,30}) ?[)\]]?")
_NAMES_DEGREES = re.compile(
    r"lambda|(?<![a-z])rho(?![a-z])|[λρ]|\(x\)|x(\^|\*\*)|\bL\b\W+(\w+\W+)?[RP]\b|\bL_?\d+\W+0?[.,]\d|\bL *= *[\[{]",
    re.I,
)
_PUNCTURE_APPLIES = "names columns of a protograph or a matrix, and this ensemble has none"


def read_ensemble(source: Source, puncture: ColumnsLike | None = None) -> tuple[Ensemble, str]:
    """The ensemble, and in words the form that it had."""
    text = " ".join(without_comments(source.text).split())
    if is_json(source):
        source.refuse_part()
        return ensemble_of_mapping(parse_json(source.text), source.name, puncture), "JSON"
    pair = _PAIR.fullmatch(text)
    # [3 3] is the protograph of the (3,6) ensemble, as no ensemble has two equal degrees.
    if pair and not (pair[1] == pair[3] and (text.startswith("[") or pair[2] == " ")):
        refuse_given({"--puncture": puncture is not None}, _PUNCTURE_APPLIES)
        bit, check = (check_integer("a degree", int(pair[group]), 1, MAX_DEGREE) for group in (1, 3))
        return profile_ensemble({bit: 1}, {check: 1}, f"({bit},{check})"), "two degrees"
    if _holds_degrees(source):
        levels, form = labelled_weights(source)
        refuse_given({"--puncture": puncture is not None}, _PUNCTURE_APPLIES)
        return _profile(levels, source.name), form
    # The protograph of a 5G table is the same at every block size.
    return ensemble_of_content(content_of(source, 384 if is_nr_table(text) else None), source, puncture)


def is_pair(text: str) -> bool:
    return bool(_PAIR.fullmatch(" ".join(text.split())))


def _holds_degrees(source: Source) -> bool:
    """Fractions by degree, as opposed to a matrix under some title."""
    if source.arrays:
        names = list(map(leaf, source.arrays))
        return labels.name_both_sides(names) and "H" not in names
    text = without_comments(source.text[:200_000])
    wordless = (line for line in text.split("\n") if not re.search("[a-dA-Df-zF-Z]", line))
    return bool(_NAMES_DEGREES.search(text)) or any(re.search(r"\d\.\d*[1-9]", line) for line in wordless)


def ensemble_of_mapping(content: Any, name: str, puncture: ColumnsLike | None) -> Ensemble:
    """That of `Ensemble.to_json`, or one with lambda and rho."""
    refuse_given({"--puncture": puncture is not None}, _PUNCTURE_APPLIES)
    if isinstance(content, Mapping) and {labels.side_of(str(key)) for key in content} == {"bits", "checks"}:
        lines = [f"{key} = {value if isinstance(value, str) else as_literal(value)}" for key, value in content.items()]
        return _profile(labelled_weights(Source(name, text="\n".join(lines)))[0], name)
    return ensemble_from_json(content, name)


def ensemble_of_content(content: Content, source: Source, puncture: ColumnsLike | None) -> tuple[Ensemble, str]:
    value, marked = content.value, np.zeros(0, np.int64)
    if isinstance(value, Grid) and value.marks_zero_blocks:
        value = value.base_matrix()
    elif isinstance(value, np.ndarray) and (value == -1).any():
        value = BaseMatrix.from_array(value)
    if isinstance(value, BaseMatrix):
        note(f"{source.name} is taken as shifts, each of them one edge of a protograph")
        edges, marked = value.edges, value.punctured
    elif (edges := _edges(value)) is None:  # type: ignore[assignment]
        matrix, form, _ = matrix_of(content, source, None, None, puncture)
        return matrix_ensemble(matrix), f"the degrees of a matrix ({form})"
    punctured = joined(marked, puncture, edges.shape[1], "column")
    if isinstance(value, BaseMatrix):
        replace(value, punctured=punctured).note_unsent(source.name)
    form = f"a protograph of {edges.shape[0]} checks on {edges.shape[1]} bits"
    return protograph_ensemble(edges, punctured.tolist(), source.name), form


def _edges(value: Any) -> Integers | None:
    """How many edges join each check and bit, unless the value is a whole code's matrix."""
    if isinstance(value, ParityCheckMatrix) or (hasattr(value, "tocoo") and value.shape[1] > MAX_NODE_TYPES):
        return None
    if hasattr(value, "tocoo"):
        check_integer("the number of rows of a protograph", value.shape[0], 1, MAX_NODE_TYPES)
        value = value.toarray()
    if isinstance(value, Grid) and max(map(sum, value.meanings.values())) > MOST_PARALLEL_EDGES:
        return None
    array = value.values() if isinstance(value, Grid) else value
    if array.max() <= 1 and (np.count_nonzero(array) > MAX_PROTOGRAPH_EDGES or array.shape[1] > MAX_NODE_TYPES):
        return None
    if (wrong := ~np.isin(array, range(MOST_PARALLEL_EDGES + 1))).any():
        raise InputError(f"a protograph counts up to {MOST_PARALLEL_EDGES} edges, not {array[wrong][0]}")
    return array.astype(np.int64)


def _profile(levels: list[Level], name: str) -> Ensemble:
    sides = [labels.side_of(level.label) for level in levels]
    if sorted(map(str, sides)) != ["bits", "checks"]:
        found = ", ".join(shown(level.label) for level in levels[:6] if level.label) or "no names"
        raise InputError(
            f"an ensemble needs one lambda and one rho (edge perspective), or one L and one R (node perspective); "
            f"this has {found}"
        )
    bits, checks = levels if sides[0] == "bits" else levels[::-1]
    has_rho = bool(labels.RHO.search(checks.label))
    # Richardson and Urbanke's Lambda and P count nodes.
    has_lambda = bool(labels.LAMBDA.search(bits.label)) and (has_rho or "Lambda" not in bits.label)
    return profile_ensemble(_nodes(bits, has_lambda, name), _nodes(checks, has_rho, name), name)


def _nodes(level: Level, of_edges: bool, name: str) -> Degrees:
    what = shown(level.label)
    of_edges = (of_edges and not labels.NODE_PERSPECTIVE.search(level.label)) or "edge" in level.label
    weights = {degree + (level.powers and of_edges): weight for degree, weight in level.weights.items()}
    if level.by_position:
        if weights.get(1):
            raise InputError(f"the vector {what} does not begin with 0 for degree 1; say its degrees, as in {{2: 0.3}}")
        degrees = ", ".join(str(degree) for degree, weight in weights.items() if weight)
        note(f"{name}: the vector {what} is taken from degree 1 up, so it has the degrees {degrees[:200]}")
    total = math.fsum(weights.values())
    if not of_edges and total > 2 and all(float(weight).is_integer() for weight in weights.values()):
        weights = {degree: count / total for degree, count in weights.items()}
    words, weights = shortfall(math.fsum(weights.values())), normalised(weights, what)
    if words:
        note(f"{name}: {what} {words}")
    return node_fractions(weights) if of_edges else weights
