"""A code as files for other programs and for hardware: its matrix, its shifts, its constellation and test vectors."""

import io
import re
from bisect import bisect_left
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from raptorsim.aliases import Floats, Integers
from raptorsim.api.ber import fixed_length
from raptorsim.api.options import Options
from raptorsim.arguments.limits import MAX_MATRIX_SIDE
from raptorsim.arguments.snr import SnrLike, snr_points
from raptorsim.arguments.values import check_integer, refuse_given, shown
from raptorsim.codes.checks import checks_of
from raptorsim.codes.code import Code
from raptorsim.codes.nr.code import BufferedCode
from raptorsim.codes.nr.graph import table_of
from raptorsim.decoder.trace import fixed_point_trace
from raptorsim.errors import InputError
from raptorsim.formats.containers.source import file_named
from raptorsim.formats.loading import DistributionLike
from raptorsim.formats.matrices.qc import circulant_text
from raptorsim.formats.notes import note
from raptorsim.formats.writers import constellation_bytes, json_bytes, matrix_bytes
from raptorsim.gf2.rows import row_sums
from raptorsim.gf2.words import frames_of
from raptorsim.link.capacity import parallel_capacity
from raptorsim.link.modulation import Modulation
from raptorsim.model.receiver import Receiver
from raptorsim.native.random import random_words, stream_key
from raptorsim.simulation.curve import Curve
from raptorsim.simulation.experiment import Experiment
from raptorsim.system.files import check_writable, write_together
from raptorsim.system.memory import require_memory
from raptorsim.version import VERSION

EXPORT_VERSION = 1

_FILES: tuple[str, ...] = ("code.alist", "plain.alist", "code.qc", "base.qc", "base_graph.csv", "constellation.txt")
_FILES += ("vectors.npz", "vectors.mat", "code.json")
# The values in one array of vectors. A .mat file holds 2 GB in a variable.
_MOST_VALUES = 1 << 26


def export(
    dist: DistributionLike | None = None,
    snr: SnrLike | None = None,
    *,
    out: str | Path,
    rate: float | None = None,
    symbols: int | None = None,
    frames: int = 8,
    **options: Any,
) -> list[Path]:
    """Write a code at `rate` or in that many `symbols` into the folder `out`, with `frames` of seeded test vectors.

    `options` choose the code, the modulation, the receiver and the seeds, as in `ber`. The vectors pass through AWGN
    at the Es/N0 `snr`, by default one at which they should decode. Returns the files; docs/export.md describes them.
    """
    if not isinstance(out, str | Path) or not str(out):
        raise InputError(f"out must name a folder, not {shown(out)}")
    paths = {name: check_writable(Path(out) / name) for name in _FILES}
    for source in (dist, *map(options.get, ("matrix", "precode", "modulation", "base_graph"))):
        if isinstance(source, str | Path) and (file := file_named(source)) and Path(file).resolve() in paths.values():
            raise InputError(f"the export would replace its input {file}; give another folder")
    curve, count = fixed_length(Options("export", {"dist": dist, **options}), rate, symbols)
    refuse_given({"osd": curve.receiver.osd is not None}, "does not apply to an export")
    if options.get("demapping") and curve.receiver.is_iterative:
        note("test vectors are demapped once, whatever demapping says")
    curve = replace(curve, receiver=replace(curve.receiver, demapping="once"))
    snrs = [_easy_snr(curve, count)] if snr is None else snr_points(snr)
    if len(snrs) > 1:
        raise InputError(f"test vectors have one SNR, not {len(snrs)}")
    check_integer("the sent bits of a matrix", count, 1, MAX_MATRIX_SIDE)
    frames = check_integer("frames", frames, 1, max(1, _MOST_VALUES // (count + curve.code.k)))
    experiment = curve.sent_once(curve.link(snrs[0]), count)
    require_memory(_memory_for(experiment, frames), f"an export of {frames} frames", "; give fewer --frames")
    files = _files(experiment, frames)
    stale = [name for name, path in paths.items() if name not in files and path.exists()]
    if stale == ["base_graph.csv"]:  # it is there to be edited
        note(f"{out} keeps its base_graph.csv, which is no part of this code")
    elif stale:
        raise InputError(
            f"{out} has {stale[0]} of another code, and this one has none; remove it, or give another folder"
        )
    write_together({path: files[name] for name, path in paths.items() if name in files})
    return [Path(out) / name for name in files]


def _memory_for(experiment: Experiment, frames: int) -> float:
    """Bytes, as measured: the vectors on their way and in both files, and the matrix as text."""
    count, k, receiver = experiment.max_bits, experiment.k, experiment.receiver
    beliefs, symbols = 4 * receiver.is_quantised * receiver.iterations * k, count / experiment.link.bits_per_symbol
    return frames * (48 * count + 72 * symbols + 16 * k + beliefs) + 150 * experiment.code.edges(count)


def _easy_snr(curve: Curve, count: int) -> float:
    """The first whole dB at which a receiver that demaps once has a wide margin."""
    rate = curve.code.k / count
    wanted = curve.bits_per_symbol * min(rate / 0.7, 0.7 + 0.3 * rate, 0.9999)
    return float(bisect_left(range(-40, 60), wanted, key=lambda db: parallel_capacity(curve.link(db))) - 40)


def _files(experiment: Experiment, frames: int) -> dict[str, bytes]:
    import scipy.io

    recipe, link, seed, count = experiment.code, experiment.link, experiment.seeds.code_seed, experiment.max_bits
    code = recipe.build(seed)
    bits = recipe.order(code, seed, count, link.bits_per_symbol)
    matrix, numbers = checks_of(code, bits)
    files = {"code.alist": matrix_bytes(matrix, ".alist")}
    files["plain.alist"] = re.sub(rb"(?m)^#.*\n", b"", files["code.alist"])
    if isinstance(code, BufferedCode):
        files["base_graph.csv"] = table_of(code.base_graph).to_json().encode()
    if shifts := circulant_text(matrix):
        files["code.qc"] = shifts.encode()
    elif lifted := code.lifted_columns(bits):
        files["base.qc"] = matrix_bytes(checks_of(code, bits[lifted[1] >= 0])[0], ".qc")
        note(f"{(lifted[1] < 0).sum()} of the {count} bits lie past the base graph, so base.qc has only the others")
    for name in ("code.qc", "base.qc"):
        if re.search(rb"[+#]", files.get(name, b"")):
            note(f"{name} uses extensions of .qc, so AFF3CT would read it as another code: give it plain.alist")
    files["constellation.txt"] = constellation_bytes(Modulation(points=link.modulation.points), ".txt")
    sizes = {"columns": matrix.n, "checks": matrix.m, "sent_bits": count, "message_bits": code.message_bits}
    about = {"version": EXPORT_VERSION, "raptorsim": VERSION, "name": recipe.name, "frames": frames, **sizes}
    files["code.json"] = json_bytes({**about, "settings": experiment.settings})
    vectors = _vectors(experiment, code, bits, numbers, frames)
    np.savez_compressed(npz := io.BytesIO(), **vectors)
    scipy.io.savemat(mat := io.BytesIO(), vectors, do_compression=True)
    return files | {"vectors.npz": npz.getvalue(), "vectors.mat": mat.getvalue()}


def _vectors(experiment: Experiment, code: Code, bits: Integers, numbers: Integers, frames: int) -> dict[str, Any]:
    """`bits` has the number of each sent bit, and `numbers` that of each column."""
    seed, receiver, count = experiment.seeds.seed, experiment.receiver, experiment.max_bits
    modulation = Modulation.of(experiment.link.modulation)
    messages = random_words(stream_key("export", seed), 0, -(-frames // 64) * code.message_bits)
    columns = row_sums(code.rows_of(numbers), code.words(messages.reshape(-1, code.message_bits)))
    words = frames_of(columns, 0, frames, np.zeros(len(numbers), np.uint8))
    by_number = np.argsort(numbers)
    sent = by_number[np.searchsorted(numbers, bits, sorter=by_number)]
    scrambler = code.scrambler_at(np.arange(len(bits)))
    symbols = modulation.symbols_of(np.pad(words[:, sent] ^ scrambler, ((0, 0), (0, count - len(bits)))))
    n0, noise = experiment.link.n0, np.random.default_rng(seed).standard_normal((*symbols.shape, 2)) @ [1, 1j]
    received = symbols + np.sqrt(n0 / 2) * noise
    believed = n0 * 10 ** (-receiver.snr_error / 10)
    of_bits = modulation.demap(received.ravel(), believed, demapper=receiver.demapper).reshape(frames, count)
    of_bits, llrs = np.where(scrambler, -of_bits[:, : len(bits)], of_bits[:, : len(bits)]), np.zeros(words.shape)
    np.add.at(llrs.T, sent, of_bits.T)
    return {
        "messages": words[:, code.message_columns],
        "words": words,
        "message_columns": code.parity.message_columns.astype(np.int64),
        "sent": sent,
        "scrambler": scrambler,
        "points": modulation.points,
        "symbols": symbols,
        "n0": n0,
        "received": received,
        "llrs": llrs,
        **_fixed_point(code, bits, numbers, of_bits, receiver),
    }


def _fixed_point(code: Code, bits: Integers, numbers: Integers, llrs: Floats, receiver: Receiver) -> dict[str, Any]:
    if not receiver.is_quantised:
        if receiver.rule == "min-sum":
            note("the beliefs after each iteration are written for min-sum in 4 to 8 bits; give --bits")
        return {}
    check_integer("frames x iterations x columns", len(llrs) * receiver.iterations * code.n, 1, 16 * _MOST_VALUES)
    checks = np.arange(len(code.checks.degrees))
    outputs = len(checks) + np.argsort(numbers[code.n :])
    sweep = np.concatenate([checks, outputs] if receiver.row_order else [outputs, checks])
    trace = fixed_point_trace(code, bits, llrs, receiver)
    return {**trace, "sweep": sweep[::-1] if receiver.row_order == "reverse" else sweep}
