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


def wholes(text: str) -> int | list[int]:
    return [_whole(word) for word in text.split(",")] if "," in text else _whole(text)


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


MODULATIONS = "bpsk, qpsk, 16qam, ... 4096qam, 8psk, 16apsk, 32apsk, or a file of points"

OPTIONS: dict[str, dict[str, Any]] = {
    "--dist": _text(
        "DIST", "a preset (see `raptorsim presets`), soliton, robust-soliton:c,delta, a file, or polynomials"
    ),
    "--code": _text("NAME", "the 5G code: nr, or nr-bg1 or nr-bg2 to choose its base graph"),
    "--base-graph": _text("FILE", "your own base graph in the 5G code: a table as export writes it, or a .qc file"),
    "--matrix": _text("FILE", "an LDPC parity-check or base matrix: alist, .qc, text, CSV, .mtx, numpy, .mat or .xlsx"),
    "--lifting": _text("Z", "block size of a base matrix of shifts", type=_whole),
    "--shifts": _text("NAME", "how shifts meet Z: mod as in 5G, or scale for WiMAX's floor(s Z / 96) (default: mod)"),
    "--puncture": _text("COLUMNS", "columns not sent, from 1, such as 1,2 or 1-48; block columns of a base matrix"),
    "--interleaver": _text("NAME", "which bit of a matrix takes which QAM level: none, random or rows (default: none)"),
    "--ensemble": _text(
        "ENSEMBLE", "a fixed-rate LDPC ensemble: 3,6, lambda and rho, or a file with those, a protograph or JSON"
    ),
    "--snr": _text("DB", "Es/N0 in dB: 6, or 4,6,8, or start:step:end (default: the design SNR)"),
    "--ebn0": _text("DB", "Eb/N0 in dB, in place of --snr; without a value, --snr is Eb/N0", nargs="?", const=True),
    "-k": _count("message bits (default: 9500; 8448 for 5G; that of the matrix)"),
    "--rate": _text("R", "message bits per coded bit, such as 0.5 or 1/2", type=_number),
    "--first-rate": _text("R", "rate of 5G's first, interleaved transmission (default: no interleaver)", type=_number),
    "--rounds": _text(
        "BITS",
        "HARQ: total bits after each round, such as 12000,14000 (default: fine steps); with --mcs, their number",
    ),
    "--crc": _text(
        "BITS", "6, 11, 16 or 24: a CRC, counted in -k; only 16 and 24 confirm a word (default: none)", type=_whole
    ),
    "--modulation": _text("NAME", f"{MODULATIONS} (default: the design's)"),
    "--channel": _text(
        "NAME",
        "awgn; rayleigh or rician, with a known gain a symbol; block, with one a frame; tdl-a to tdl-e, the delay "
        "lines of TR 38.901; bec or bsc (default: awgn)",
    ),
    "--probability": _text("P", "of an erasure on bec or a flip on bsc, in place of --snr: 0.1, a list or a range"),
    "--rice-factor": _text("K", "power of the direct path over that of the others on rician, linear", type=_number),
    "--delay-spread": _text("NS", "of a delay line; 0 is flat fading (default: 100)", type=_number),
    "--doppler": _text("HZ", "the largest Doppler shift of a delay line (default: 0)", type=_number),
    "--subcarriers": _count("that symbols fill on a delay line, one OFDM symbol after another (default: 288)"),
    "--spacing": _text("KHZ", "of the subcarriers; at 30 a slot lasts 0.5 ms (default: 30)", type=_number),
    "--antennas": _count("receive antennas on a delay line, each at --snr, combined at maximum ratio (default: 1)"),
    "--demapping": _text("NAME", "once, or iterative with the decoder's feedback (default: the design's, or once)"),
    "--precode": _text("DV,DC", "bit and check degrees, or a JSON or matrix file (default: the design's, or 3,60)"),
    "--inputs": _text("NAME", "how LT outputs pick their inputs: balanced or uniform (default: balanced)"),
    "--decoding": _text("NAME", "joint, or tandem for LT first and then the precode (default: joint)"),
    "--schedule": _text("NAME", "layered or flooding (default: layered)"),
    "--rule": _text("NAME", "the check rule: exact or min-sum (default: exact)"),
    "--scale": _text("FACTOR", "what min-sum multiplies its messages by (default: 1)", type=_number),
    "--offset": _text("LLR", "what min-sum takes off the size of its messages (default: 0)", type=_number),
    "--bits": _count("width of min-sum's messages: 4 to 8, or 16 (default: 16)"),
    "--demapper": _text("NAME", "exact or max-log (default: exact)"),
    "--snr-error": _text("DB", "the receiver takes the SNR for this much higher than it is (default: 0)", type=_number),
    "--row-order": _text("NAME", "of a layered sweep: forward or reverse (default: the design's, or our own)"),
    "--cold-start": _switch("decode each round afresh from the combined LLRs (default: keep the messages)"),
    "--osd": _text(
        "ORDER",
        "0 to 3: ordered statistics where belief propagation fails; on bec, exact ML (default: none)",
        type=_whole,
    ),
    "--iterations": _count("most flooding iterations of density evolution (default: 2000)"),
    "--step": _text("SHARE", "share of more bits before each new attempt (default: 0.0025)", type=_number),
    "--stall": _text("SHARE", "progress below which an attempt ends early; 0 for never (default: 0.004)", type=_number),
    "--max-bits": _count("coded bits after which a frame fails (default: 2 + 50/sqrt(k) times the capacity limit)"),
    "--frames": _count("frames at each SNR, in total with those saved (default: 256)"),
    "--symbols": _count("length of a frame, in place of --rate, so that modulations compare"),
    "--shaping": _text("NAME", "ess or ccdm: a matcher makes the small amplitudes of a square QAM likelier"),
    "--bypass": _count("with --shaping, the bits that go round the matcher (default: the best)"),
    "--nu": _text("NU", "with --shaping, weigh amplitude a by exp(-NU a^2) (default: by --bypass)", type=_number),
    "--matcher-length": _count("the most amplitudes in a matcher's block (default: all for ccdm, 128 to 1024 for ess)"),
    "--target-fer": _text("LIST", "in place of --snr: find the SNR that each FER needs, such as 0.1,0.01"),
    "--precision": _text("DB", "half the width of that SNR's 95%% interval (default: 0.03)", type=_number),
    "--mcs": _text(
        "N",
        "with --code nr, a transport block of -k bits, CRC included, at this MCS, which sets modulation and rate; "
        "best takes the highest throughput at each SNR",
    ),
    "--mcs-table": _count("1, up to 64-QAM; 2, up to 256-QAM; or 3, for low rates (default: 1)"),
    "--layers": _count("with --mcs, the 1 to 4 layers over which code blocks share their bits (default: 1)"),
    "--buffer-limit": _text("BITS", "with --mcs, N_ref of each code block's buffer (default: no limit)", type=_whole),
    "--errors": _count("frame errors that end a point; 0 for no limit (default: 100)"),
    "--max-time": _text("SECONDS", "time after which each point stops (default: no limit)", type=_number),
    "--seed": _count("seed of the messages and the channel (default: 1)"),
    "--code-seed": _count("seed of the graph and the scrambler (default: 1)"),
    "--codes": _count("spread the frames over this many code seeds (default: 1)"),
    "--revision": _count(
        "of the algorithms, to repeat an earlier release's frames (default: the saved run's, or the latest)"
    ),
    "--sender": _text("NAME", "top-up; olla, which is 5G's own; or blind, which reads no reports (default: top-up)"),
    "--delay-price": _text(
        "SHARE", "of a packet, that top-up spends to save a slot of delay (default: 0.002)", type=_number
    ),
    "--fit-slots": _switch("top-up shortens a packet from -k bits so that its first round ends with the slot"),
    "--first-fer": _text("SHARE", "of olla's first rounds that may fail (default: 0.1)", type=_number),
    "--round-symbols": _count("length of each round of blind (default: k / 16)"),
    "--max-rounds": _count("rounds after which a packet is lost (default: 4 for olla, or else 1000)"),
    "--deadline": _text("SLOTS", "delay after which a packet is lost (default: 1000)", type=_whole),
    "--slots": _count("slots at each SNR, in total with those saved (default: 2000, or the whole trace)"),
    "--slot-symbols": _count("data symbols of a slot (default: 1800)"),
    "--grant-symbols": _count("control symbols that each transmission costs (default: 0)"),
    "--feedback-delay": _text("D", "what happened in slot t is known when t + D is planned (default: 4)", type=_whole),
    "--feedback-loss": _text("P", "share of the feedback that never arrives (default: 0)", type=_number),
    "--report-bits": _count("bits of a report, which states an SNR from -10 to 30 dB (default: 8)"),
    "--interference": _text("SHARE,DB", "in that share of the slots the noise is that much higher (default: none)"),
    "--episode-slots": _count("slots of each independent episode (default: 100)"),
    "--timeline": _text("FILE", "draw the first episode into a .png, .pdf or .svg file"),
    "--target-ber": _text("BER", "BER that counts as decoded (default: 1e-06)", type=_number),
    "--trace": _switch("also give the BER after each iteration"),
    "--multi-edge": _switch("also give the design as a multi-edge ensemble, L(r, x) and R(x)"),
    "--plot": _text("FILE", "draw the decoding tunnel into a .png, .pdf or .svg file"),
    "--stages": _text("auto", "design one stream for all the SNRs, whose degrees change along it (default: one stage)"),
    "--targets": _text("LIST", "with --stages, an efficiency for each SNR: the worst margin over them counts"),
    "--method": _text("NAME", "lp for linear programs, or ar-de for the paper's search (default: lp)"),
    "--max-degree": _count("highest output degree (default: 50); with --ensemble, bit degrees up to it are offered"),
    "--shape": _switch("also design the spacing of a square QAM's points"),
    "--shannon": _switch("with --stages, efficiencies and targets are shares of Shannon's capacity"),
    "--fer": _text("FER", "that the receiver must hold within its iterations (default: 0.01)", type=_number),
    "--work-price": _text("SHARE", "efficiency that one more edge update a message bit must gain", type=_number),
    "--moves": _count("with --stages, the length of an annealing (default: 32000)"),
    "--candidates": _count("with --stages, the base graphs that race in simulation (default: 8)"),
    "--columns": _count("with --stages, the message columns of the base graph (default: by -k)"),
    "--bicm": _switch("one distribution for all bit levels"),
    "--frame": _count("index of the frame, from 0"),
    "--experiment": _text("HASH", "start of the experiment's hash, where the file has several at that SNR"),
    "--kind": _text(
        "NAME",
        "ebn0, esn0, fer-ebn0 or fer-esn0 for ber; required, gap or work for target FERs; overhead, distribution, "
        "extra-symbols, efficiency, length, throughput or shannon for simulate; goodput, doppler, feedback or delay "
        "for goodput (default: auto)",
    ),
    "--label": _text(
        "TEXT", "a curve's label, once for each in order; $...$ is a formula", action="append", dest="labels"
    ),
    "--title": _text("TEXT", "of the figure (default: what its curves share)"),
    "--xlabel": _text("TEXT", "of the horizontal axis"),
    "--ylabel": _text("TEXT", "of the vertical axis"),
    "--style": _text("NAME", "screen, or column, which fits a journal's column and reads in grey (default: screen)"),
    "--data": _text("FILE", "also write the numbers drawn to this .csv file, as for pgfplots"),
    "--workers": _count("threads (default: one for each core)"),
    "--scheduler": _text("ADDRESS", "run on this Dask cluster, such as tcp://127.0.0.1:8786"),
    "--out": _text("FILE", "HDF5 file to save to and resume from (default: results/COMMAND_NAME.h5)"),
    "--no-de": _switch("skip density evolution"),
    "--no-plot": _switch("skip the figure"),
    "--json": _switch("print one JSON object and nothing else"),
    "--csv": _switch("print CSV"),
    "--latex": _switch("print a booktabs table"),
    "--command": _switch("print the commands that make these points again") | {"dest": "commands"},
    "--study": _switch("print the study that made these points"),
    "--dry-run": _switch("check the study, and list its points and which are done"),
    "study": _text("FILE", "a TOML file with runs, tables and figures"),
    "files": _text("FILE", "HDF5 results", nargs="+"),
    "source": _text("IN", "a matrix, a distribution or an ensemble: a file, its text or a preset"),
    "out": _text(
        "OUT",
        "a matrix as .alist, .qc, .mtx, .npz, .npy, .mat, .txt, .csv or .xlsx; "
        "a distribution or an ensemble as .json, .txt (polynomials), .csv or .xlsx",
    ),
    "path": _text("FILE", "HDF5 results"),
}

MATRIX_FORM = ("--lifting", "--shifts", "--puncture")
CODES = ("--dist", "--code", "--base-graph", "--matrix", *MATRIX_FORM)
LINK: tuple[str, ...] = ("--modulation", "--channel", "--probability", "--rice-factor", "--demapping")
LINK += ("--delay-spread", "--doppler", "--subcarriers", "--spacing", "--antennas")
SCHEME = (*LINK, "--precode", "--inputs", "--decoding")
SHAPING = ("--shaping", "--bypass", "--nu", "--matcher-length")
MCS = ("--mcs", "--mcs-table", "--layers", "--buffer-limit")
RECEIVER: tuple[str, ...] = ("--crc", "--demapper", "--snr-error", "--schedule", "--row-order")
RECEIVER += ("--rule", "--scale", "--offset", "--bits", "--iterations")
CAMPAIGN = (
    "--frames",
    "--max-time",
    "--seed",
    "--code-seed",
    "--codes",
    "--revision",
    "--workers",
    "--scheduler",
    "--out",
    "--json",
)
