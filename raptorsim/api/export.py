"""A code as files for other programs and for hardware: its matrix, its shifts, its constellation and test vectors."""

import io
from bisect import bisect_left
from pathlib import Path
from typing import Any

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.api.ber import fixed_length
from raptorsim.api.options import Options, shared_keywords
from raptorsim.arguments.limits import MAX_MATRIX_SIDE
from raptorsim.arguments.snr import SnrLike, snr_points
from raptorsim.arguments.values import check_integer, shown, suggestion
from raptorsim.codes.checks import checks_of
from raptorsim.codes.code import Code
from raptorsim.errors import InputError
from raptorsim.formats.containers.source import file_named
from raptorsim.formats.loading import DistributionLike
from raptorsim.formats.matrices.qc import circulant_text
from raptorsim.formats.notes import note
from raptorsim.formats.writers import constellation_bytes, json_bytes, matrix_bytes
from raptorsim.gf2.rows import row_sums
from raptorsim.gf2.words import frames_of
from raptorsim.link.capacity import parallel_capacity
from raptorsim.link.channels import channel_options
from raptorsim.link.modulation import Modulation
from raptorsim.native.random import random_words, stream_key
from raptorsim.simulation.curve import Curve
from raptorsim.system.files import check_writable, write_atomically
from raptorsim.version import VERSION

EXPORT_VERSION = 1

_FILES = ("code.alist", "code.qc", "base.qc", "constellation.txt", "code.json", "vectors.npz", "vectors.mat")
_OF_A_RUN = ("decoder", "codes", "revision", "max_time", "workers", "scheduler", "progress", "channel")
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
    for source in (dist, *map(options.get, ("matrix", "precode", "modulation"))):
        if isinstance(source, str | Path) and (file := file_named(source)) and Path(file).resolve() in paths.values():
            raise InputError(f"the export would replace its input {file}; give another folder")
    known = shared_keywords("ber") - {*_OF_A_RUN, *channel_options()}
    for name in sorted(options.keys() - known):
        raise TypeError(f"export() got an unexpected keyword argument {name!r}{suggestion(name, known)}")
    curve, count = fixed_length(Options("ber", {"dist": dist, **options}), rate, symbols)
    snrs = [_easy_snr(curve, count)] if snr is None else snr_points(snr)
    if len(snrs) > 1:
        raise InputError(f"test vectors have one SNR, not {len(snrs)}")
    check_integer("the sent bits of a matrix", count, 1, MAX_MATRIX_SIDE)
    frames = check_integer("frames", frames, 1, max(1, _MOST_VALUES // (count + curve.code.k)))
    files = _files(curve, count, snrs[0], frames)
    if stale := [name for name, path in paths.items() if name not in files and path.exists()]:
        raise InputError(
            f"{out} has {stale[0]} of another code, and this one has none; remove it, or give another folder"
        )
    for name, data in files.items():
        write_atomically(paths[name], data)
    return [Path(out) / name for name in files]


def _easy_snr(curve: Curve, count: int) -> float:
    """The first whole dB at which a receiver that demaps once has a wide margin."""
    rate = curve.code.k / count
    wanted = curve.bits_per_symbol * min(rate / 0.7, 0.7 + 0.3 * rate, 0.9999)
    return float(bisect_left(range(-40, 60), wanted, key=lambda db: parallel_capacity(curve.link(db))) - 40)


def _files(curve: Curve, count: int, snr: float, frames: int) -> dict[str, bytes]:
    import scipy.io

    seed = curve.seeds.code_seed
    code = curve.code.build(seed)
    bits = curve.code.order(code, seed, count, curve.bits_per_symbol)
    matrix, numbers = checks_of(code, bits)
    files = {"code.alist": matrix_bytes(matrix, ".alist")}
    if shifts := circulant_text(matrix):
        files["code.qc"] = shifts.encode()
    elif lifted := hasattr(code, "lifted_columns") and code.lifted_columns(bits):
        files["base.qc"] = matrix_bytes(checks_of(code, bits[lifted[1] >= 0])[0], ".qc")
        note(f"{(lifted[1] < 0).sum()} of the {count} bits lie past the base graph, so base.qc has only the others")
    files["constellation.txt"] = constellation_bytes(Modulation(points=curve.modulation.points), ".txt")
    experiment = curve.sent_once(curve.link(snr), count)
    sizes = {"columns": matrix.n, "checks": matrix.m, "sent_bits": count, "message_bits": code.message_bits}
    about = {"version": EXPORT_VERSION, "raptorsim": VERSION, "name": curve.code.name, "frames": frames, **sizes}
    files["code.json"] = json_bytes({**about, "settings": experiment.settings})
    vectors = _vectors(curve, code, bits, numbers, count, snr, frames)
    np.savez_compressed(npz := io.BytesIO(), **vectors)
    scipy.io.savemat(mat := io.BytesIO(), vectors, do_compression=True)
    return files | {"vectors.npz": npz.getvalue(), "vectors.mat": mat.getvalue()}


def _vectors(
    curve: Curve, code: Code, bits: Integers, numbers: Integers, count: int, snr: float, frames: int
) -> dict[str, Any]:
    seed, modulation, receiver = curve.seeds.seed, Modulation.of(curve.modulation), curve.receiver
    messages = random_words(stream_key("export", seed), 0, -(-frames // 64) * code.message_bits)
    columns = row_sums(code.rows_of(numbers), code.words(messages.reshape(-1, code.message_bits)))
    words = frames_of(columns, 0, frames, np.zeros(len(numbers), np.uint8))
    by_number = np.argsort(numbers)
    sent, scrambler = (
        by_number[np.searchsorted(numbers, bits, sorter=by_number)],
        code.scrambler_at(np.arange(len(bits))),
    )
    symbols = modulation.symbols_of(np.pad(words[:, sent] ^ scrambler, ((0, 0), (0, count - len(bits)))))
    n0, noise = 10 ** (-snr / 10), np.random.default_rng(seed).standard_normal((*symbols.shape, 2)) @ [1, 1j]
    received = symbols + np.sqrt(n0 / 2) * noise
    believed = n0 * 10 ** (-getattr(receiver, "snr_error", 0) / 10)
    of_bits = modulation.demap(received.ravel(), believed, demapper=getattr(receiver, "demapper", "exact")).reshape(
        frames, count
    )
    llrs = np.zeros(words.shape)
    np.add.at(llrs.T, sent, np.where(scrambler, -of_bits[:, : len(bits)], of_bits[:, : len(bits)]).T)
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
    }
