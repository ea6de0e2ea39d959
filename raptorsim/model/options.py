"""The named options that mean the same in every command."""

DEFAULT_K = 9500
INPUTS = ("balanced", "uniform")
DECODINGS = ("joint", "tandem")
DEMAPPINGS = ("once", "iterative")
RULES = ("exact", "fast", "min-sum")
SCHEDULES = ("layered", "flooding")


def first_stage(decoding: str, iterations: int) -> int:
    """The most iterations that a tandem decoder spends on the LT graph, four in five; 0 for a joint one."""
    return -(-4 * iterations // 5) if decoding == "tandem" else 0
