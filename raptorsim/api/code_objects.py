"""A code object as the keywords that name it, so that both give one experiment."""

from dataclasses import replace
from typing import Any

from raptorsim.arguments.values import shown
from raptorsim.codes.code import Code
from raptorsim.codes.matrix.code import LdpcCode
from raptorsim.codes.nr.code import NrCode
from raptorsim.codes.raptor.code import RaptorCode
from raptorsim.errors import InputError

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


def _keywords(code: Code) -> dict[str, Any]:
    if type(code) is RaptorCode:
        design = replace(code.distribution, precode=code.precode, stream_version=code.stream_version)
        if design != code.distribution:
            design = replace(design, published_efficiency=None)
        own = {"dist": design, "inputs": code.inputs, "code_seed": code.seed}
    elif type(code) is NrCode:
        own = {"code": f"nr-bg{code.base_graph}"}
    elif type(code) is LdpcCode:
        own = {"matrix": code.matrix}
    else:
        raise InputError(f"code must be a name or a RaptorCode, NrCode or LdpcCode, not {shown(code)}")
    return {**own, "k": code.k, "crc": code.crc}
