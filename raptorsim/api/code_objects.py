"""A code object as the keywords that name it, so that both give one experiment."""

import math
from dataclasses import replace
from typing import Any

from raptorsim.arguments.values import shown
from raptorsim.codes.matrix.code import LdpcCode
from raptorsim.codes.nr.code import NrCode
from raptorsim.codes.nr.mcs import schemes
from raptorsim.codes.nr.transport_block import NrTransportBlock
from raptorsim.codes.raptor.code import RaptorCode
from raptorsim.errors import InputError
from raptorsim.link.constellation import Constellation

_KINDS = (RaptorCode, NrCode, NrTransportBlock, LdpcCode)
# What a code object has settled already.
_SETTLED = ("dist", "matrix", "k", "crc", "precode", "inputs", "lifting", "shifts", "puncture")


def code_keywords(given: dict[str, Any]) -> dict[str, Any]:
    """`given`, with an object under "code" spelt out."""
    code = given.get("code")
    if code is None or isinstance(code, str):
        return given
    own, others = _keywords(code), {name: value for name, value in given.items() if name != "code"}
    for name in others.keys() & {*_SETTLED, *own}:
        if not isinstance(others[name], int | str) or others[name] != own.get(name):
            raise InputError(f"{name} is settled by the code {shown(code)}: leave it out")
    return others | own


def _keywords(code: Any) -> dict[str, Any]:
    kind = next((kind for kind in _KINDS if isinstance(code, kind)), None)
    if kind is None:
        raise InputError(
            f"code must be a name or one of {', '.join(kind.__name__ for kind in _KINDS)}, not {shown(code)}"
        )
    for name in dir(kind):
        if name[:2] != "__" and getattr(type(code), name) != getattr(kind, name):
            raise InputError(f"{type(code).__name__} changes {name}, which no simulation would see: give its matrix")
    if kind is NrTransportBlock:
        return _transport_block(code)
    if kind is RaptorCode:
        design = replace(code.distribution, precode=code.precode, stream_version=code.stream_version)
        if design != code.distribution:
            design = replace(design, published_efficiency=None)
        own = {"dist": design, "inputs": code.inputs, "code_seed": code.seed}
    else:
        own = {"code": f"nr-bg{code.base_graph}"} if kind is NrCode else {"matrix": code.matrix}
    return {**own, "k": code.k, "crc": code.crc}


def _transport_block(block: NrTransportBlock) -> dict[str, Any]:
    for mcs in (*schemes(1), *schemes(2)):
        if math.isclose(mcs.rate, block.rate) and mcs.modulation == Constellation.of(block.modulation):
            return {"code": "nr", "k": block.size + block.crc, "mcs": mcs.index, "mcs_table": mcs.table}
    raise InputError(f"no MCS has the rate and the modulation of {block}: give mcs= and symbols=")
