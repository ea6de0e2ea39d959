"""The public surface is pinned in data/surface.txt, so that nothing vanishes or leaks in unnoticed.

Nothing there may ever go. To pin what you have added, run this file: `python tests/test_surface.py`.
"""

import inspect
from pathlib import Path

import raptorsim as rs
from raptorsim.cli.parser import COMMANDS

PINNED = Path(__file__).parent / "data" / "surface.txt"


def samples():
    """Objects whose attributes their class does not show."""
    codes = [rs.RaptorCode(64, "table1_6db"), rs.NrCode(64), rs.LdpcCode([[1, 1, 0], [0, 1, 1]])]
    block = rs.NrTransportBlock(64, mcs=5)
    return [*codes, block, *(code.decoder() for code in (*codes, block)), rs.Modulation("qpsk"), codes[2].matrix]


def arguments(function):
    """Those that may be given by position have their place."""
    parameters = [p for name, p in inspect.signature(function).parameters.items() if name != "self" and name[0] != "_"]
    return {f"{place}:{p.name}" if p.kind is p.POSITIONAL_OR_KEYWORD else p.name for place, p in enumerate(parameters)}


def surface():
    found = {f"raptorsim {name}": set(command.options) for name, command in COMMANDS.items()}
    objects = samples()
    named = {name: getattr(rs, name) for name in rs.__all__ if name != "__version__"}
    for name, value in (named | {type(sample).__name__: type(sample) for sample in objects}).items():
        if inspect.isclass(value) and issubclass(value, Exception):
            found[name] = {base.__name__ for base in value.__bases__}
            continue
        if name in named and name != "Decoder":  # `code.decoder()` makes one
            found[f"{name}()"] = arguments(value)
        if inspect.isclass(value):
            own = [member for sample in objects if type(sample) is value for member in dir(sample)]
            members = {*dir(value), *getattr(value, "__dataclass_fields__", ()), *own}
            found[name] = {member for member in members if member[0] != "_"}
            methods = {member: inspect.getattr_static(value, member, None) for member in found[name]}
            found |= {f"{name}.{key}()": arguments(own) for key, own in methods.items() if inspect.isfunction(own)}
    return {(name, item) for name, items in found.items() for item in {*items, "."}}


def pinned():
    lines = (line.split(" = ") for line in PINNED.read_text().splitlines())
    return {(name, item) for name, items in lines for item in items.split()}


def test_the_public_surface_is_the_pinned_one():
    now, before = surface(), pinned()
    assert not sorted(before - now), "these are gone, and programs rely on them"
    assert not sorted(now - before), "these are new: pin them, or begin an internal one with an underscore"


if __name__ == "__main__":
    items = sorted(surface() | pinned())
    rows = {name: " ".join(item for owner, item in items if owner == name) for name, _ in items}
    PINNED.write_text("".join(f"{name} = {row}\n" for name, row in rows.items()))
