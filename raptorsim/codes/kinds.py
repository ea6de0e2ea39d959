"""The kinds of code. This is the one place that tells them apart."""

from typing import Any

from raptorsim.codes.crc import message_bits
from raptorsim.codes.matrix.recipe import MatrixRecipe
from raptorsim.codes.nr.recipe import NrRecipe
from raptorsim.codes.options import CodeOptions
from raptorsim.codes.raptor.recipe import RaptorRecipe
from raptorsim.codes.recipe import Recipe
from raptorsim.errors import InputError
from raptorsim.model.matrix import ParityCheckMatrix

KINDS: tuple[type[Recipe], ...] = (RaptorRecipe, NrRecipe, MatrixRecipe)


def recipe_from_options(options: CodeOptions) -> Recipe:
    given = options.given()
    chosen = [kind for kind in KINDS if kind.option in given]
    if len(chosen) != 1:
        raise InputError("give either " + " or ".join(_named(kind) for kind in KINDS))
    for name in given:
        if name not in (chosen[0].option, "k", "crc", *chosen[0].own_options):
            others = " or ".join(_named(kind) for kind in KINDS if name in kind.own_options)
            raise InputError(f"{name} applies to {others}, not to {chosen[0].kind}")
    recipe = chosen[0].from_options(options)
    message_bits(recipe.k, recipe.crc)
    return recipe


def recipe_from_settings(settings: dict[str, Any], name: str, matrix: ParityCheckMatrix | None) -> Recipe:
    return next(recipe for kind in KINDS if (recipe := kind.from_settings(settings, name, matrix)))


def _named(kind: type[Recipe]) -> str:
    return f"{kind.kind} (--{kind.option})"
