"""A user's base graph for 5G's chain: a table as in TS 38.212, a .qc file, or rows of shifts with -1."""

import re
from pathlib import Path

import numpy as np

from raptorsim.arguments.limits import MAX_TEXT_BYTES
from raptorsim.errors import InputError
from raptorsim.formats.containers.source import Source
from raptorsim.formats.loading import opened
from raptorsim.formats.matrices.base_matrix import BaseMatrix
from raptorsim.formats.matrices.matrix_text import Grid
from raptorsim.formats.matrices.nr_table import MOST_COLUMNS, is_nr_table, stated, table_entries
from raptorsim.formats.matrices.reading import content_of
from raptorsim.model.nr_base_graph import LARGEST_LIFTING, STANDARD_UNSENT, NrBaseGraph

_MOST_LIFTING = 4096


def load_base_graph(place: str | Path) -> NrBaseGraph:
    """From a file or its text."""
    with opened(place, "custom", MAX_TEXT_BYTES, "matrix") as source:
        text, unsent, z = source.text, STANDARD_UNSENT, LARGEST_LIFTING
        if re.search(r"[#%]\s*(left out|punctured) (row|column)", text, re.I):
            raise InputError(
                "a base graph has whole blocks, and names the columns that are never sent as '# unsent columns: 0 1'; "
                "export writes one as base_graph.csv"
            )
        if is_nr_table(text) or (text and source.suffix != ".qc" and not re.search(r"(?<![\w.])-1\b", text)):
            source.refuse_part()
            entries = table_entries(text)
        else:
            base, is_qc = _base_matrix(source)
            entries = sorted(map(tuple, np.column_stack([base.rows, base.columns, base.shifts]).tolist()))
            unsent, z = tuple(base.punctured.tolist()) if is_qc else unsent, base.z or z
        named = stated(text, "unsent columns", 0, MOST_COLUMNS)
        z = max(stated(text, "largest lifting", 2, _MOST_LIFTING) or [z])
        if z > _MOST_LIFTING or (len(entries[0]) > 3 and z != LARGEST_LIFTING):
            raise InputError(f"Z goes up to {LARGEST_LIFTING} with 8 sets of shifts, and to {_MOST_LIFTING} with one")
        return NrBaseGraph(tuple(entries), unsent if named is None else named, z, source.name)


def _base_matrix(source: Source) -> tuple[BaseMatrix, bool]:
    content = content_of(source, LARGEST_LIFTING)
    base = content.value.base_matrix() if isinstance(content.value, Grid) else content.value
    base = BaseMatrix.from_array(base) if isinstance(base, np.ndarray) else base
    if not isinstance(base, BaseMatrix) or max(base.shape) > MOST_COLUMNS or not len(base.rows):
        raise InputError(f"a base graph is a table as in TS 38.212 or a .qc file, of up to {MOST_COLUMNS} columns")
    for side, count, used in zip(("row", "column"), base.shape, (base.rows, base.columns), strict=True):
        if used.max() < count - 1:
            raise InputError(f"{side} {count - 1} has no entry")
    return base, content.form == ".qc"
