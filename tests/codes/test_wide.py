"""`wide`'s stream, from an encoder that knows only docs/wide.md and the exported tables."""

import hashlib
import itertools
import json
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import raptorsim as rs
from raptorsim.report.series import labels_of

PAGE = (Path(__file__).parents[2] / "docs" / "wide.md").read_text()
MASK = 2**64 - 1


def numbers_after(label):
    """Those in the row of the page's tables that begins so."""
    (row,) = re.findall(rf"^\| {label} \|(.*)", PAGE, re.M)
    return [float(word) if "." in word else int(word, 0) for word in re.findall(r"0x\w+|[\d.]+", row)]


def mix(x):
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 & MASK
    x = (x ^ x >> 27) * 0x94D049BB133111EB & MASK
    return x ^ x >> 31


def key_of(text):
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "big")


def word(key, i):
    return mix(key ^ mix((i + 1) * 0x9E3779B97F4A7C15 & MASK))


def permutation(key, size):
    values = list(range(size))
    for i in range(size - 1, 0, -1):
        j = (word(key, i) >> 27) * (i + 1) >> 37
        values[i], values[j] = values[j], values[i]
    return values


def with_crc(message):
    register = 0
    for bit in message:
        register = (register << 1 & 0xFFFF) ^ 0x1021 * (register >> 15 ^ bit)
    return message + [register >> place & 1 for place in range(15, -1, -1)]


class PlainEncoder:
    def __init__(self, table, seed):
        lines = [line.split() for line in table.splitlines() if line and not line.startswith("#")]
        columns, rows, self.z = map(int, lines[0])
        self.columns, self.seed = columns - rows + 4, seed
        cells = [enumerate(map(int, line[: self.columns])) for line in lines[1 : 1 + rows]]
        self.rows = [[(column, shift) for column, shift in row if shift >= 0] for row in cells]
        named = ",".join(re.findall(r"^# left out columns?: (.*)", table, re.M))
        self.fillers = {int(number) - 1 for number in re.findall(r"\d+", named) if int(number) <= self.columns * self.z}

    def places(self, row, i):
        return [column * self.z + (i + shift) % self.z for column, shift in self.rows[row]]

    def precoded(self, message):
        z, first, bits = self.z, (self.columns - 4) * self.z, iter(with_crc(message))
        x = [0 if place in self.fillers or place >= first else next(bits) for place in range(self.columns * z)]
        assert next(bits, None) is None

        def check(row):
            return [sum(x[place] for place in self.places(row, i)) % 2 for i in range(z)]

        x[first : first + z] = [sum(sums) % 2 for sums in zip(*map(check, range(4)), strict=True)]
        for row in range(3):
            x[first + (row + 1) * z : first + (row + 2) * z] = check(row)
        return x

    def base_outputs(self, level):
        for row in range(4 + level, len(self.rows), 4):
            for i in permutation(key_of(f"base order {self.seed} {row}"), self.z):
                if not self.fillers.issuperset(places := self.places(row, i)):
                    yield places

    def cards(self, present):
        key, deck = key_of(f"deck {self.seed} 0"), []
        for number in itertools.count():
            held, deck = deck[-30:], permutation(word(key, number), len(present))
            for i in range(len(held)):
                j = next(j for j in range(i, len(deck)) if deck[j] not in held[i + 1 :])
                deck[i], deck[j] = deck[j], deck[i]
            yield from (present[card] for card in deck)

    def axes(self):
        yield from zip(*map(self.base_outputs, range(4)), strict=False)
        cards = self.cards([place for place in range(self.columns * self.z) if place not in self.fillers])
        degrees, borders, steps = map(numbers_after, ("degree", "up to", "step"))
        offsets = [key_of(f"degrees {self.seed} 0 {level}") for level in range(4)]
        for axis in itertools.count():
            points = [(offset + axis * step) % 2**32 for offset, step in zip(offsets, steps, strict=True)]
            chosen = [next(d for d, b in zip(degrees, borders, strict=True) if p < round(b * 2**32)) for p in points]
            yield [list(itertools.islice(cards, degree)) for degree in chosen]

    def bits(self, message, symbols):
        x, axes, key, bits = self.precoded(message), self.axes(), key_of(f"scrambler {self.seed}"), []
        for _ in range(symbols):
            for places in itertools.chain(*zip(next(axes), next(axes), strict=True)):
                scrambler = word(key, len(bits) // 64) >> len(bits) % 64
                bits.append((sum(x[place] for place in places) + scrambler) % 2)
        return bits


def symbols_of(bits):
    sizes = numbers_after("size")
    scale = math.sqrt(sum(size**2 for size in sizes) / 4)

    def amplitude(sign, b1, b2, b3):
        return (1 - 2 * sign) * sizes[4 * b1 + 2 * b2 + b3] / scale

    return [
        amplitude(*bits[at : at + 8 : 2]) + 1j * amplitude(*bits[at + 1 : at + 8 : 2]) for at in range(0, len(bits), 8)
    ]


@pytest.mark.parametrize(("k", "seed"), [(256, 1), (301, 7), (3000, 1)])
def test_the_page_and_the_exported_table_give_the_stream(k, seed, tmp_path):
    """Past the base graph, and at the short lengths through several permutations of the tail."""
    symbols = 2 * k
    rs.export("wide", k=k, symbols=symbols, code_seed=seed, frames=1, out=tmp_path)
    message = np.random.default_rng(k).integers(0, 2, k - 16).tolist()
    bits = PlainEncoder((tmp_path / "base.qc").read_text(), seed).bits(message, symbols)
    assert bits == rs.RaptorCode(k, "wide", seed).encode(message, count=8 * symbols).tolist()
    assert np.allclose(symbols_of(bits[:8000]), rs.load_distribution("wide").constellation.map(bits[:8000]), atol=1e-12)
    assert json.loads((tmp_path / "code.json").read_text())["message_bits"] == k - 16


@pytest.mark.parametrize("k", [256, 1024, 3000, 8448])
def test_the_stream_is_pinned(k):
    bits = rs.RaptorCode(k, "wide").encode([i * i % 7 % 2 for i in range(k - 16)], count=16 * k)
    assert f"| {k} | `{hashlib.sha256(np.packbits(bits)).hexdigest()[:16]}` |" in PAGE


@pytest.mark.parametrize(("k", "digest"), [(1024, "1a08564144bac640"), (8448, "217bd3ee2287963c")])
def test_the_stream_on_1024_points_is_pinned(k, digest):
    bits = rs.RaptorCode(k, "wide1024").encode([i * i % 7 % 2 for i in range(k - 16)], count=16 * k)
    assert hashlib.sha256(np.packbits(bits)).hexdigest()[:16] == digest


def test_tables_and_legends_name_a_designs_points_by_the_design(cli):
    axis = rs.load_distribution("wide").constellation
    design = replace(rs.load_distribution("table1_6db"), modulation=rs.Modulation(axis=[1, 4, -1, -4]))
    rs.save_distribution(design, "a.json")
    short = {"k": 256, "symbols": 128, "snr": 9, "frames": 1, "out": "a.h5"}
    points = [*rs.ber("a.json", **short), *rs.ber(code="nr", modulation=axis, **short)]
    assert points[1].modulation == "custom256-e3e2ac"
    labels = ["table1_6db's 16 points", "wide's 256 points"]
    assert all(name in label for name, label in zip(labels, labels_of([[point] for point in points]), strict=True))
    text = cli("show a.h5")
    assert all(f"# link     {name}, awgn" in text for name in labels)
