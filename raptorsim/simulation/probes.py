"""What a user's own channel and decoder return for fixed inputs: one probe for a whole curve, and one for its point."""

import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite.binding import get_host_cpu_name

from raptorsim.aliases import Floats
from raptorsim.arguments.identity import FEW, digest_of, mark, marks_of
from raptorsim.arguments.own_part import OwnPart
from raptorsim.gf2.words import frames_of
from raptorsim.link.constellation import Constellation
from raptorsim.link.link import Link
from raptorsim.link.own_channel import OwnChannel, sample_frames
from raptorsim.simulation.experiment import Experiment, Seeds
from raptorsim.simulation.own_decoder import matrices_of, one_at_a_time
from raptorsim.simulation.transmitter import Transmitter

_FRAMES, _MOST_VALUES = 32, 1 << 20
# Some twenty times the rounding of a float32.
_NUDGE = 2e-6


def probes_of(experiment: Experiment) -> tuple[str, str]:
    link, curve, point = experiment.link, "".join(part.arrays for part in experiment.own_parts), ""
    if isinstance(link.channel, OwnChannel):
        curve += probe(_channel, Link(Constellation("16qam"), link.channel, 5.0), 240)
        point += probe(_channel, link, experiment.max_bits // link.bits_per_symbol)
    if decoder := experiment.decoder:
        # Runs that differ in their seeds are pooled, so they share their probes. But a decoder may know only its graph.
        seeds = Seeds(0, experiment.seeds.code_seed if experiment.code.seed_picks_graph else 0)
        frames = replace(experiment, decoder=None, seeds=seeds, known_probes=())
        anywhere = replace(frames, link=replace(link, operating_point=link.channel.operating_point_at(0)))
        curve += probe(_decoder_at_any_noise, decoder, anywhere)
        point += probe(_decoder_at_its_noise, decoder, frames)
    return curve, point


@lru_cache(maxsize=1024)
def probe(marks: Callable[..., str], *arguments: Any) -> str:
    """The `marks` for these hashable arguments, worked out once."""
    try:
        return marks(*arguments)
    except Exception as error:  # a part may refuse such inputs; a fault shows when the run meets it
        return type(error).__name__.lower()


def _channel(link: Link, symbols: int) -> str:
    _, *received = sample_frames(link, int(np.clip(_MOST_VALUES // symbols, 2, _FRAMES)), symbols, symbols)
    return "".join(map(marks_of, received))


def _decoder_at_its_noise(decoder: OwnPart, frames: Experiment) -> str:
    checks, gathered = matrices_of(transmitter := Transmitter(frames, 0))
    values, _ = next(transmitter.chunks(range(_FRAMES // 2)))
    return _decisions(decoder, checks, (gathered @ values[0][:, : gathered.shape[1]].T).T)


def _decoder_at_any_noise(decoder: OwnPart, frames: Experiment) -> str:
    """Decoders differ where they fail, so the SNR rises from Shannon's limit, slowly at first, to 8 dB above it."""
    checks, gathered = matrices_of(transmitter := Transmitter(frames, 0))
    code, random, sent = transmitter.code, np.random.Generator(np.random.PCG64(0)), gathered.shape[1]
    count = int(np.clip((1 << 15) // sent, min(_FRAMES, 2 + 4 * _MOST_VALUES // sent), 256))
    messages = random.integers(0, 1 << 64, (4, code.message_bits), dtype=np.uint64)
    words = frames_of(code.words(messages), 0, count, np.zeros(code.n, np.uint8))
    outputs = checks[len(code.checks.indptr) - 1 :, : code.n] @ words.T & 1
    snrs = (4 ** (code.message_bits / sent) - 1) * 10 ** (0.8 * np.linspace(0, 1, count) ** 2)
    means = np.outer(2 * snrs, np.diff(gathered.indptr))
    return _decisions(
        decoder, checks, random.normal(means, np.sqrt(2 * means)) * (1 - 2.0 * np.hstack([words, outputs.T]))
    )


def _decisions(decoder: OwnPart, checks: Any, llrs: Floats) -> str:
    """A frame's mark is sure if its bits stay when its LLRs move by more than another CPU's rounding."""
    nudged = llrs * (1 + np.random.Generator(np.random.PCG64(1)).uniform(-_NUDGE, _NUDGE, llrs.shape))
    with one_at_a_time:
        first, second = [np.array(decoder.live(checks, np.array(own, order="C")), np.int8) for own in (llrs, nudged)]
    stays = (first == second).all(axis=1)
    marks = "".join(mark(int(digest_of(bits.tobytes()), 16), sure) for bits, sure in zip(first, stays, strict=True))
    return marks + f"@{_rounding(llrs)}" * int((~stays).sum() > FEW)


def _rounding(llrs: Floats) -> str:
    """The same where the LLRs and the functions that decoders use come out the same, to the last bit."""
    sizes = [np.linspace(0.1, 9, 999, dtype=kind) for kind in (np.float32, np.float64)]
    results = [function(x) for x in sizes for function in (np.tanh, np.log, np.exp)]
    return digest_of([get_host_cpu_name(), *(zlib.crc32(values.tobytes()) for values in (llrs, *results))])[:6]
