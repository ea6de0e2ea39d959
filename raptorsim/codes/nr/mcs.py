"""The PDSCH's modulation and coding schemes, and the size of a transport block (3GPP TS 38.214, 5.1.3)."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cache

from raptorsim.arguments.values import check_integer
from raptorsim.link.constellation import Constellation

# Tables 5.1.3.1-1 to -3: for each modulation, its rates times 1024.
_RATES: dict[int, dict[str, tuple[float, ...]]] = {
    1: {
        "qpsk": (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
        "16qam": (340, 378, 434, 490, 553, 616, 658),
        "64qam": (438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948),
    },
    2: {
        "qpsk": (120, 193, 308, 449, 602),
        "16qam": (378, 434, 490, 553, 616, 658),
        "64qam": (466, 517, 567, 616, 666, 719, 772, 822, 873),
        "256qam": (682.5, 711, 754, 797, 841, 885, 916.5, 948),
    },
    3: {
        "qpsk": (30, 40, 50, 64, 78, 99, 120, 157, 193, 251, 308, 379, 449, 526, 602),
        "16qam": (340, 378, 434, 490, 553, 616),
        "64qam": (438, 466, 517, 567, 616, 666, 719, 772),
    },
}
# Table 5.1.3.2-1.
_SHORT_SIZES = (*range(24, 193, 8), *range(208, 385, 16), *range(408, 577, 24), 608, 640, 672, 704, 736, 768, 808, 848)
_SHORT_SIZES += (888, 928, 984, 1032, 1064, 1128, 1160, 1192, 1224, 1256, 1288, 1320, 1352, 1416, 1480, 1544, 1608)
_SHORT_SIZES += (1672, 1736, 1800, 1864, 1928, 2024, 2088, 2152, 2216, 2280, 2408, 2472, 2536, 2600, 2664, 2728, 2792)
_SHORT_SIZES += (2856, 2976, 3104, 3240, 3368, 3496, 3624, 3752, 3824)


@dataclass(frozen=True)
class Mcs:
    table: int
    index: int
    modulation: Constellation
    rate: float

    @property
    def bits_per_symbol(self) -> int:
        return self.modulation.bits_per_symbol

    def __str__(self) -> str:
        return f"MCS {self.index} of table {self.table}"


def schemes(table: object) -> tuple[Mcs, ...]:
    """Those of a table, which is by default 1."""
    return _schemes(1 if table is None else check_integer("mcs_table", table, 1, len(_RATES)))


@cache
def _schemes(table: int) -> tuple[Mcs, ...]:
    named = [(Constellation(name), rates) for name, rates in _RATES[table].items()]
    rows = [(modulation, rate / 1024) for modulation, rates in named for rate in rates]
    return tuple(Mcs(table, index, *row) for index, row in enumerate(rows))


def scheme(index: object, table: object) -> Mcs:
    rows = schemes(table)
    if isinstance(index, str) and index.strip().isdecimal() and len(index) < 9:
        index = int(index)
    return rows[check_integer(f"mcs of table {rows[0].table}", index, 0, len(rows) - 1)]


def scheme_with(rate: float, modulation: Constellation) -> Mcs | None:
    """That of the first table which has one."""
    rows = (mcs for table in _RATES for mcs in _schemes(table))
    return next((mcs for mcs in rows if math.isclose(mcs.rate, rate) and mcs.modulation == modulation), None)


def check_layers(layers: object) -> int:
    """One transport block has at most four."""
    return 1 if layers is None else check_integer("layers", layers, 1, 4)


def nr_transport_block_size(
    mcs: int,
    prbs: int,
    *,
    mcs_table: int = 1,
    ofdm_symbols: int = 12,
    dmrs: int = 12,
    overhead: int = 0,
    layers: int = 1,
) -> int:
    """The bits of a transport block, without its CRCs, for `prbs` resource blocks of `ofdm_symbols` on each layer.

    `dmrs` and `overhead` are the resource elements of each resource block that carry no data.

    >>> nr_transport_block_size(mcs=21, prbs=43)
    20496
    """
    chosen, elements = scheme(mcs, mcs_table), 12 * check_integer("ofdm_symbols", ofdm_symbols, 1, 14)
    elements -= check_integer("dmrs", dmrs, 0, elements - 1)
    elements -= check_integer("overhead", overhead, 0, elements - 1)
    return transport_block_size(chosen, min(156, elements) * check_integer("prbs", prbs, 1, 275) * check_layers(layers))


def transport_block_size(mcs: Mcs, symbols: int) -> int:
    """For that many data symbols, on all layers together."""
    bits = symbols * mcs.rate * mcs.bits_per_symbol
    if bits <= _SHORT_SIZES[-1]:
        step = 2 ** max(3, int(bits).bit_length() - 7)
        return _SHORT_SIZES[bisect_left(_SHORT_SIZES, bits // step * step)]
    step = 2 ** (int(bits - 24).bit_length() - 6)
    rounded = max(3840, step * math.floor((bits - 24) / step + 0.5))
    blocks = -(-(rounded + 24) // 3816) if mcs.rate <= 0.25 else -(-(rounded + 24) // 8424) if rounded > 8424 else 1
    return 8 * blocks * -(-(rounded + 24) // (8 * blocks)) - 24
