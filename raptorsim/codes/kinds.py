"""The kinds of code. This is the one place that tells them apart."""

from typing import Any

from raptorsim.arguments.values import shown
from raptorsim.codes.crc import message_bits
from raptorsim.codes.matrix.recipe import MatrixRecipe
from raptorsim.codes.nr.recipe import NrRecipe
from raptorsim.codes.options import CodeOptions
from raptorsim.codes.raptor.recipe import RaptorRecipe
from raptorsim.codes.recipe import Recipe
from raptorsim.codes.shaped.recipe import ShapedRecipe
from raptorsim.errors import InputError
from raptorsim.model.matrix import ParityCheckMatrix

KINDS: tuple[type[Recipe], ...] = (RaptorRecipe, NrRecipe, MatrixRecipe)
# The options that a code object leaves open.
_OF_SENDING = ("rate", "first_rate", "interleaver", "decoding")


def recipe_from_options(options: CodeOptions) -> Recipe:
    given, is_object = options.given(), not isinstance(options.code, str | None)
    chosen = [_kind_of(options.code)] if is_object else [kind for kind in KINDS if kind.option in given]
    if len(chosen) != 1:
        raise InputError("give either " + " or ".join(_named(kind) for kind in KINDS))
    (kind,) = chosen
    if is_object:
        recipe, given = kind.of(options.code, options), [name for name in given if name != "code"]
        for name in (name for name in given if name not in _OF_SENDING):
            if not isinstance(value := getattr(options, name), int | str) or value != recipe.settings.get(name, 0):
                raise InputError(f"{name} is settled by the code {shown(options.code)}: leave it out")
    for name in given:
        if name not in (kind.option, "k", "crc", *kind.own_options):
            others = " or ".join(_named(other) for other in KINDS if name in other.own_options)
            is_of_5g = kind is MatrixRecipe and name in NrRecipe.own_options
            hint = "; --base-graph in place of --matrix sends a base matrix as 5G does" * is_of_5g
            raise InputError(f"{name} applies to {others}, not to {kind.kind}{hint}")
    recipe = recipe if is_object else kind.from_options(options)
    message_bits(recipe.k, recipe.crc)
    return recipe


def _kind_of(code: Any) -> type[Recipe]:
    kinds = {built_in: kind for kind in KINDS for built_in in kind.objects}
    built_in = next((built_in for built_in in kinds if isinstance(code, built_in)), None)
    if built_in is None:
        raise InputError(f"code must be a name or one of {', '.join(one.__name__ for one in kinds)}, not {shown(code)}")
    for name in dir(built_in):
        if name[:2] != "__" and getattr(type(code), name) != getattr(built_in, name):
            raise InputError(f"{type(code).__name__} changes {name}, which no simulation would see: give its matrix")
    return kinds[built_in]


def recipe_from_settings(settings: dict[str, Any], name: str, matrix: ParityCheckMatrix | None) -> Recipe:
    kinds: tuple[type[Recipe], ...] = (ShapedRecipe, *KINDS)
    return next(recipe for kind in kinds if (recipe := kind.from_settings(settings, name, matrix)))


def _named(kind: type[Recipe]) -> str:
    return f"{kind.kind} (--{kind.option})"
