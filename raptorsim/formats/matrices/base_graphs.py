"""A user's base graph for 5G's chain: a table as in TS 38.212, or a .qc file."""

import re
from pathlib import Path

import numpy as np

from raptorsim.arguments.limits import MAX_TEXT_BYTES
from raptorsim.errors import InputError
from raptorsim.formats.loading import opened
from raptorsim.formats.matrices.base_matrix import BaseMatrix
from raptorsim.formats.matrices.nr_table import MOST_COLUMNS, is_nr_table, stated, table_entries
from raptorsim.formats.matrices.qc import read_qc
from raptorsim.model.nr_base_graph import LARGEST_LIFTING, STANDARD_UNSENT, NrBaseGraph

_MOST_LIFTING = 4096


def load_base_graph(place: str | Path) -> NrBaseGraph:
    """From a file or its text."""
    with opened(place, "custom", MAX_TEXT_BYTES, "matrix") as source:
        text, unsent, z = source.text, STANDARD_UNSENT, LARGEST_LIFTING
        source.refuse_part()
        if re.search(r"[#%]\s*(left out|punctured) (row|column)", text, re.I):
            raise InputError("a base graph has whole blocks, and '# unsent columns: 0 1': see export's base_graph.csv")
        if source.suffix == ".qc":
            base = read_qc(text, source.name)
            if not isinstance(base, BaseMatrix) or max(base.shape) > MOST_COLUMNS or (base.z or 1) > _MOST_LIFTING:
                raise InputError(f"a base graph has up to {MOST_COLUMNS} columns, and a Z of up to {_MOST_LIFTING}")
            if not (base.edges[-1].any() and base.edges[:, -1].any()):
                raise InputError(f"row {base.shape[0] - 1} or column {base.shape[1] - 1} has no entry")
            entries = sorted(map(tuple, np.column_stack([base.rows, base.columns, base.shifts]).tolist()))
            unsent, z = tuple(base.punctured.tolist()), base.z or 1
        elif is_nr_table(text) or (text and not re.search(r"(?<![\w.])-1\b", text)):
            entries = table_entries(text)
        else:
            raise InputError("a base graph is a table as in TS 38.212 or a .qc file, which convert makes of shifts")
        named = stated(text, "unsent columns", 0, MOST_COLUMNS)
        # Eight sets of shifts are for the standard's sizes.
        low, high = (2, _MOST_LIFTING) if len(entries[0]) == 3 else (LARGEST_LIFTING, LARGEST_LIFTING)
        z = max(stated(text, "largest lifting", low, high) or [z])
        return NrBaseGraph(tuple(entries), unsent if named is None else named, z, source.name)
