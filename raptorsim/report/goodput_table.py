"""The columns and settings of a table of `goodput`."""

from operator import attrgetter

from raptorsim.report.series import described, modulation_of
from raptorsim.report.text import Column
from raptorsim.results.goodput import GoodputPoint

COLUMNS = [
    Column("Es/N0 dB", attrgetter("esn0_db"), ".2f"),
    Column("slots", attrgetter("slots")),
    Column("goodput", attrgetter("goodput"), ".4f"),
    Column("95% interval", attrgetter("goodput_ci"), ".4f"),
    Column("of Shannon", attrgetter("shannon_efficiency"), ".4f"),
    Column("its interval", attrgetter("shannon_efficiency_ci"), ".4f"),
    Column("delay", attrgetter("mean_delay"), ".2f"),
    Column("delay95", attrgetter("delay_95")),
    Column("lost", attrgetter("lost"), ".2%"),
    Column("first FER", attrgetter("first_fer"), ".3f"),
    Column("rounds", attrgetter("mean_rounds"), ".2f"),
    Column("grants/slot", attrgetter("grants_per_slot"), ".2f"),
    Column("edges/bit", attrgetter("edge_updates_per_bit"), ".0f"),
]
_OF_SENDERS = ("first_fer", "mcs_table", "delay_price", "round_symbols", "max_rounds", "deadline")


def goodput_lines(point: GoodputPoint, usual: dict[str, str]) -> dict[str, str]:
    """The `usual` lines of settings, with those of the link and the sender."""
    s = point.settings

    def listed(*names: str) -> str:
        return ", ".join(described(name, s[name]) for name in names if name in s)

    link = f"{'QPSK to 256-QAM' if 'any_qam' in s else modulation_of(point)}, {point.runs[0].experiment.link.channel}"
    code = usual["code"].removesuffix(", no interleaver") + ", or shorter to fit the slot" * ("fit_slots" in s)
    return usual | {
        "code": "nr, transport blocks that fill a slot" if s["sender"] == "olla" else code,
        "link": link + f", {listed('interference')}" * any(s["interference"]),
        "sender": f"{point.sender}, {listed(*_OF_SENDERS)}",
        "slots": listed("slot_symbols", "grant_symbols", "episode_slots"),
        "feedback": listed("feedback_delay", "feedback_loss", "report_bits"),
        "columns": "goodput is message bits delivered a symbol, grants included; delays are in slots",
    }
