"""The named options that mean the same in every command."""

from raptorsim.arguments.values import check_choice

DEFAULT_K = 9500
BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8, "1024qam": 10, "4096qam": 12}
INPUTS = ("balanced", "uniform")
DECODINGS = ("joint", "tandem")
DEMAPPINGS = ("once", "iterative")
RULES = ("exact", "fast", "min-sum")
SCHEDULES = ("layered", "flooding")


def modulation_name(value: object) -> str:
    """The one spelling of a modulation: "16-QAM" gives "16qam"."""
    if isinstance(value, str):
        value = value.lower().replace("-", "").replace(" ", "")
    return check_choice("modulation", "qpsk" if value == "4qam" else value, BITS_PER_SYMBOL)


def level_count(modulation: str) -> int:
    return max(1, BITS_PER_SYMBOL[modulation] // 2)


def modulation_with(levels: int) -> str:
    """The smallest modulation with that many bit levels."""
    return next(name for name in BITS_PER_SYMBOL if level_count(name) == levels)


def first_stage(decoding: str, iterations: int) -> int:
    """The most iterations that a tandem decoder spends on the LT graph, four in five; 0 for a joint one."""
    return -(-4 * iterations // 5) if decoding == "tandem" else 0
