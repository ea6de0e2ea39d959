"""Every option, once. A command passes on only those given, so the defaults live in the Python API."""

import argparse
from decimal import Decimal
from typing import Any

from raptorsim.arguments.values import shown


def _whole(text: str) -> int:
    """Also as people write counts: 1e6 or 10_000."""
    try:
        value = Decimal(text)
        if value.adjusted() < 30 and value == int(value):
            return int(value)
    except (ArithmeticError, ValueError):
        pass
    raise argparse.ArgumentTypeError(f"must be a whole number, not {shown(text)}")


def _number(text: str) -> float:
    """Also a fraction such as 1/2."""
    try:
        top, slash, bottom = text.partition("/")
        return float(top) / (float(bottom) if slash else 1)
    except (ArithmeticError, ValueError):
        raise argparse.ArgumentTypeError(f"must be a number, not {shown(text)}") from None


def _text(metavar: str, purpose: str, **more: Any) -> dict[str, Any]:
    return {"metavar": metavar, "help": purpose, **more}


def _count(purpose: str) -> dict[str, Any]:
    return _text("N", purpose, type=_whole)


def _switch(purpose: str) -> dict[str, Any]:
    return {"action": "store_true", "help": purpose}


OPTIONS: dict[str, dict[str, Any]] = {
    "--dist": _text("DIST", "a preset's name (see `raptorsim presets`), a JSON, CSV or text file, or polynomials"),
    "--matrix": _text("FILE", "an LDPC parity-check matrix, as alist or .qc"),
    "--ensemble": _text("FILE", "a fixed-rate multi-edge ensemble, as JSON"),
    "--snr": _text("DB", "Es/N0 in dB: 6, or 4,6,8, or start:step:end (default: the design SNR)"),
    "--ebn0": _text("DB", "Eb/N0 in dB, in place of --snr; without a value, --snr is Eb/N0", nargs="?", const=True),
    "-k": _count("message bits (default: 9500, or that of the matrix)"),
    "--rate": _text("R", "message bits per coded bit, such as 0.5 or 1/2", type=_number),
    "--modulation": _text("NAME", "bpsk, qpsk, 16qam, 64qam, 256qam, 1024qam or 4096qam (default: the design's)"),
    "--channel": _text("NAME", "awgn, or rayleigh with each symbol's gain known (default: awgn)"),
    "--precode": _text("DV,DC", "bit and check degrees, or a JSON or matrix file (default: the design's, or 3,60)"),
    "--inputs": _text("NAME", "how LT outputs pick their inputs: balanced or uniform (default: balanced)"),
    "--decoding": _text("NAME", "joint, or tandem for LT first and then the precode (default: joint)"),
    "--schedule": _text("NAME", "layered or flooding (default: layered)"),
    "--iterations": _count("most flooding iterations of density evolution (default: 2000)"),
    "--step": _text("SHARE", "share of more bits before each new attempt (default: 0.0025)", type=_number),
    "--stall": _text("SHARE", "progress below which an attempt ends early; 0 for never (default: 0.004)", type=_number),
    "--max-bits": _count("coded bits after which a frame fails (default: 2 + 50/sqrt(k) times the capacity limit)"),
    "--frames": _count("frames at each SNR, in total with those saved (default: 256)"),
    "--errors": _count("frame errors that end a point; 0 for no limit (default: 100)"),
    "--max-time": _text("SECONDS", "time after which each point stops (default: no limit)", type=_number),
    "--seed": _count("seed of the messages and the channel (default: 1)"),
    "--code-seed": _count("seed of the graph and the scrambler (default: 1)"),
    "--codes": _count("spread the frames over this many code seeds (default: 1)"),
    "--target-ber": _text("BER", "BER that counts as decoded (default: 1e-06)", type=_number),
    "--trace": _switch("also give the BER after each iteration"),
    "--multi-edge": _switch("also give the design as a multi-edge ensemble, L(r, x) and R(x)"),
    "--method": _text("NAME", "lp for linear programs, or ar-de for the paper's search (default: lp)"),
    "--max-degree": _count("highest output degree (default: 50)"),
    "--bicm": _switch("one distribution for all bit levels"),
    "--frame": _count("index of the frame, from 0"),
    "--experiment": _text("HASH", "start of the experiment's hash, where the file has several at that SNR"),
    "--kind": _text(
        "NAME",
        "ebn0 or esn0 for ber results; overhead, distribution, efficiency (against SNR) or length "
        "(efficiency against k) for simulate results (default: auto)",
    ),
    "--workers": _count("threads (default: one for each core)"),
    "--scheduler": _text("ADDRESS", "run on this Dask cluster, such as tcp://127.0.0.1:8786"),
    "--out": _text("FILE", "HDF5 file to save to and resume from (default: results/COMMAND_NAME.h5)"),
    "--no-de": _switch("skip density evolution"),
    "--no-plot": _switch("skip the figure"),
    "--json": _switch("print one JSON object and nothing else"),
    "--csv": _switch("print CSV"),
    "files": _text("FILE", "HDF5 results", nargs="+"),
    "path": _text("FILE", "HDF5 results"),
}

SCHEME = ("--modulation", "--channel", "--precode", "--inputs", "--decoding")
CAMPAIGN = (
    "--frames",
    "--max-time",
    "--seed",
    "--code-seed",
    "--codes",
    "--workers",
    "--scheduler",
    "--out",
    "--json",
)
