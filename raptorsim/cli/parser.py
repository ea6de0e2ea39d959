"""The commands, their options and their help. It imports nothing heavy, so help is instant."""

import argparse
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

from raptorsim.cli.options import (
    CAMPAIGN,
    CODES,
    MATRIX_FORM,
    MCS,
    MODULATIONS,
    OPTIONS,
    RECEIVER,
    SCHEME,
    SHAPING,
    wholes,
)
from raptorsim.errors import InputError
from raptorsim.version import VERSION


@dataclass(frozen=True)
class Command:
    """`own_help` and `own_types` replace those of options that mean something particular here."""

    purpose: str
    example: str
    options: Sequence[str]
    required: Sequence[str] = ()
    own_help: dict[str, str] = field(default_factory=dict)
    own_types: dict[str, Any] = field(default_factory=dict)


_READING_HELP = {
    "--kind": "matrix, distribution or ensemble (default: what the content shows)",
    "-k": "message bits of a soliton distribution (default: 9500)",
}
_FOR_A_RECEIVER = {
    "--schedule": "with --stages, design for a layered or flooding receiver of --iterations",
    "--row-order": "likewise, for rows in forward or reverse order",
    "--demapper": "likewise, for the exact or the max-log demapper",
}

COMMANDS = {
    "simulate": Command(
        "rateless link: send each frame until it decodes",
        "--dist table1_6db --snr 4:2:10 --frames 512",
        [*CODES, *MCS, "--interleaver", "-k", "--first-rate", "--snr", *SCHEME, *RECEIVER]
        + ["--osd", "--rounds", "--cold-start", "--step", "--stall", "--max-bits", *CAMPAIGN, "--no-de", "--no-plot"],
        own_help={"--iterations": "most iterations of one attempt (default: 60)"},
    ),
    "ber": Command(
        "fixed rate: BER and FER against SNR",
        "--dist table1_6db -k 1900 --rate 0.5 --snr 6:0.25:7",
        [*CODES, *MCS, "--interleaver", "-k", "--rate", "--symbols", "--snr", "--ebn0", "--target-fer", "--precision"]
        + [*SHAPING, *SCHEME, *RECEIVER, "--osd", "--errors", *CAMPAIGN],
        own_help={
            "--iterations": "most iterations of a frame (default: 100)",
            "--frames": "frames that end a point, in total with those saved (default: 10000000; 1000 with --mcs best)",
            "--modulation": f"{MODULATIONS} (default: the design's, or bpsk for a matrix)",
        },
    ),
    "goodput": Command(
        "a link over time: packets on a fading channel, with feedback that comes late",
        "--dist wide -k 8448 --channel tdl-c --doppler 40 --snr 10",
        [*CODES, "-k", "--snr", *(option for option in SCHEME if option != "--probability")]
        + ["--interference", "--sender", "--delay-price", "--fit-slots", "--first-fer", "--mcs-table"]
        + ["--round-symbols", "--max-rounds", "--deadline", "--slot-symbols", "--grant-symbols", "--feedback-delay"]
        + ["--feedback-loss", "--report-bits", *RECEIVER, "--cold-start", "--stall", "--slots", "--episode-slots"]
        + [option for option in CAMPAIGN if option not in ("--frames", "--codes", "--revision")]
        + ["--timeline"],
        own_help={
            "--channel": "awgn, tdl-a to tdl-e, rayleigh or rician; block, with a new gain in each slot; "
            "or a file with an SNR in dB for each slot, in place of --snr (default: awgn)",
            "--modulation": f"{MODULATIONS} (default: the design's; for 5G, top-up picks each round's QAM)",
            "--mcs-table": "olla's table of MCS (default: 2)",
            "--iterations": "most iterations of one attempt (default: 60)",
            "--stall": "progress below which an attempt ends early (default: 0, for never)",
        },
    ),
    "analyze": Command(
        "density evolution: the efficiency of a design, or the threshold of an ensemble",
        "--dist table1_6db --snr 0:2:14",
        [*CODES, "--ensemble", "-k", "--rate", "--first-rate", "--snr", *SCHEME, "--iterations", "--target-ber"]
        + ["--trace", "--multi-edge", "--plot", "--workers", "--out", "--json"],
        own_help={
            "--matrix": "the ensemble of this parity-check or base matrix",
            "-k": "message bits of the 5G code, which choose its base graph and block size",
            "--rate": "the 5G code's threshold at this rate, in place of its efficiency at --snr",
            "--out": "also save what --json prints to this file",
        },
    ),
    "optimize": Command(
        "design a distribution, or the fractions of an ensemble",
        "--snr 6 --out mine.json",
        ["--snr", "--method", "--max-degree", "--bicm", "--shape", "--stages", "--targets", "--shannon", "-k", "--crc"]
        + ["--dist", "--ensemble", *MATRIX_FORM, *SCHEME, "--iterations", "--target-ber", *_FOR_A_RECEIVER]
        + ["--fer", "--work-price", "--moves", "--candidates", "--columns", "--seed", "--max-time", "--workers"]
        + ["--out", "--json"],
        own_help={
            "--snr": "Es/N0 in dB; for a list such as 4,6,8 or start:step:end, the worst efficiency counts",
            "-k": "design for this many message bits, by simulation; with --stages, a list such as 8448,1024 makes a "
            "base graph for each (default: for infinite length)",
            **_FOR_A_RECEIVER,
            "--crc": "with --stages, the bits of the CRC that the simulations accept by (default: none)",
            "--dist": "a design to start from (default: none)",
            "--modulation": f"{MODULATIONS} (default: 16qam, or what --ensemble needs)",
            "--precode": "bit and check degrees, a JSON or matrix file, or auto to choose them (default: 3,60)",
            "--seed": "seed of the search (default: 1)",
            "--max-time": "time after which the best design so far is kept (default: no limit)",
            "--out": "JSON file for the design, which --dist or --ensemble reads",
        },
        own_types={"-k": wholes},
    ),
    "run": Command(
        "every run, table and figure of a study file",
        "study.toml --dry-run",
        ["study", "--dry-run", "--workers", "--scheduler", "--out", "--json"],
        own_help={"--out": "HDF5 file to save to and resume from (default: the study's)"},
    ),
    "show": Command(
        "print saved results, and what makes them again",
        "results/simulate_table1_6db.h5 --csv",
        ["files", "--json", "--csv", "--latex", "--command", "--study"],
    ),
    "plot": Command(
        "draw saved results",
        "a.h5 b.h5 --out curves.pdf",
        ["files", "--kind", "--target-fer", "--label", "--title", "--xlabel", "--ylabel", "--style", "--data", "--out"],
        ["--out"],
        {
            "--out": "the figure: a .png, .pdf or .svg file",
            "--target-fer": "read the SNR for each of these FERs off curves of ber (default: those searched for)",
        },
    ),
    "merge": Command(
        "pool runs that differ only in their seeds",
        "seed1.h5 seed2.h5 --out both.h5",
        ["files", "--out", "--json"],
        ["--out"],
        {"--out": "HDF5 file to add the runs to"},
    ),
    "replay": Command(
        "rerun one saved frame and show its errors by iteration",
        "results/simulate_table1_6db.h5 --frame 17",
        ["path", "--frame", "--snr", "--ebn0", "--probability", "--experiment", "--demapping", "--json"],
        ["--frame"],
        {
            "--snr": "Es/N0 in dB of the point, where the file has several",
            "--probability": "that of the point on bec or bsc, where the file has several",
            "--demapping": "once or iterative (default: as the frame was run)",
        },
    ),
    "convert": Command(
        "write a matrix, a distribution or an ensemble in another form",
        "base.txt code.alist --lifting 24 --shifts scale",
        ["source", "out", "--kind", *MATRIX_FORM, "-k"],
        own_help=_READING_HELP,
    ),
    "inspect": Command(
        "say how a file is read: its size, rank, rate, degrees and girth, or a constellation's capacity",
        "code.alist",
        ["source", "--kind", *MATRIX_FORM, "-k", "--snr", "--out", "--json"],
        own_help={
            **_READING_HELP,
            "source": "a matrix, a distribution, an ensemble or a constellation: a file, its text or a name",
            "--kind": "matrix, distribution, ensemble or constellation (default: what the content shows)",
            "--snr": "Es/N0 in dB at which to give a constellation's capacity (default: 0:5:20)",
            "--out": "draw a constellation with its labels into a .png, .pdf or .svg file",
        },
    ),
    "export": Command(
        "write a code's matrix, shifts, constellation and test vectors",
        "--code nr -k 1024 --rate 0.5 --out nr_half",
        [*CODES, *MCS, "--interleaver", "-k", "--rate", "--symbols", "--modulation", "--precode", "--inputs", "--snr"]
        + [*RECEIVER, "--frames", "--seed", "--code-seed", "--out"],
        ["--out"],
        {
            "--out": "the folder for the files",
            "--snr": "Es/N0 in dB of the test vectors (default: one at which they should decode)",
            "--frames": "frames of test vectors (default: 8)",
            "--iterations": "with --bits, the iterations whose beliefs are written",
        },
    ),
    "presets": Command("list the built-in distributions and their sources", "--json", ["--json"]),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message)


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    # Without abbreviations, a new option cannot break a script that used one.
    parser = _Parser(
        prog="raptorsim",
        description="Design and evaluate Raptor codes for higher-order modulation.",
        epilog="example: raptorsim simulate --dist table1_6db",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"raptorsim {VERSION}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, command in COMMANDS.items():
        own = commands.add_parser(
            name,
            help=command.purpose,
            description=command.purpose,
            epilog=f"example:\n  raptorsim {name} {command.example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        for option in command.options if name in arguments else ():
            settings: dict[str, Any] = {
                **OPTIONS[option],
                "help": command.own_help.get(option, OPTIONS[option]["help"]),
            }
            if option in command.own_types:
                settings["type"] = command.own_types[option]
            if option in command.required:
                settings["required"] = True
            own.add_argument(option, **settings)
    return parser.parse_args(_with_negative_values_attached(arguments))


def _with_negative_values_attached(arguments: Sequence[str]) -> list[str]:
    """argparse would take the value in `--snr -2:1:4` for an option."""
    joined: list[str] = []
    for argument in arguments:
        if joined and re.match(r"-[\d.]", argument) and re.fullmatch(r"--[\w-]+", joined[-1]):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined
