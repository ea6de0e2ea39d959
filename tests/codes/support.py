from raptorsim.codes.nr.recipe import NrRecipe
from raptorsim.codes.options import CodeOptions
from raptorsim.link.constellation import Constellation


def nr_recipe(code, k, modulation, rate=None):
    sent_on = Constellation.of(modulation)
    return NrRecipe.from_options(CodeOptions(code=code, k=k, rate=rate)).for_link(sent_on, sent_on.bits_per_symbol)
