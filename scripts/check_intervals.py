"""How often each 95% interval holds the truth, as the tables of docs/validation.md.

Each row is one experiment, run with many seeds. The truth is the value of all their frames together.
"""

import argparse
import logging
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

import raptorsim as rs

_CODES = 8


@dataclass(frozen=True)
class Blocked(rs.Channel):
    """A user's channel on which a `share` of the frames is 15 dB weaker. Each `skip` gives other draws."""

    share: float = 0.005
    skip: int = 0

    def transmit(self, x: Any, n0: float, random: np.random.Generator) -> Any:
        random.bit_generator.advance(self.skip << 32)  # type: ignore[attr-defined]
        gain = 10**-0.75 if random.random() < self.share else 1.0
        return gain * x + random.normal(0, np.sqrt(n0 / 2), (len(x), 2)) @ [1, 1j], gain


NR: dict[str, Any] = {"code": "nr", "k": 128, "crc": 16}
RAPTOR: dict[str, Any] = {"dist": "table1_6db", "k": 128, "snr": 6}
CHANNELS: dict[str, dict[str, Any]] = {
    "AWGN, 7 dB": {"snr": 7},
    "Rayleigh, 9 dB": {"channel": "rayleigh", "snr": 9},
    "Rician, K = 4, 8 dB": {"channel": "rician", "rice_factor": 4, "snr": 8},
    "block, 10 dB": {"channel": "block", "snr": 10},
    "block, 20 dB": {"channel": "block", "snr": 20},
    "block, 30 dB": {"channel": "block", "snr": 30},
    "BEC, 0.4": {"channel": "bec", "probability": 0.4},
    "BSC, 0.07": {"channel": "bsc", "probability": 0.07},
    "a user's, with rare bad frames": {"channel": Blocked(), "snr": 8},
}
# The options for `simulate` and for `ber`, where they apply.
HARD_CASES: dict[str, tuple[dict[str, Any] | None, dict[str, Any] | None]] = {
    "16 frames, or 10 errors": (NR | {"snr": 7, "frames": 16}, NR | {"snr": 7, "errors": 10}),
    "256 frames with 2 errors or so": (None, NR | {"snr": 7, "errors": 0, "frames": 256}),
    "a step of 50%": (NR | {"snr": 16.5, "step": 0.5}, None),
    f"Raptor, {_CODES} codes": (RAPTOR | {"crc": 16, "codes": _CODES}, RAPTOR | {"codes": _CODES}),
    "Raptor with no CRC": (RAPTOR, RAPTOR),
    "a cap that 0.5% of frames reach": (NR | {"snr": 7, "max_bits": 296}, None),
}


def covered(intervals: Iterable[Any], truth: float) -> str:
    return f"{100 * np.mean([low <= truth <= high for low, high in intervals]):.0f}"


def runs(command: Any, options: dict[str, Any], seeds: int) -> list[Any]:
    """Where the interval is about a design, each run has other codes too."""
    codes = [{"code_seed": _CODES * seed} if "codes" in options else {} for seed in range(seeds)]
    return [command(**options, **codes[seed], seed=seed, workers=1)[0] for seed in range(seeds)]


def rateless(options: dict[str, Any], seeds: int) -> list[str]:
    """Of the throughput, and of the FER and the BER at the attempt that leaves a tenth of the frames."""
    step = {} if "rounds" in options else {"step": 0.02}
    points = runs(rs.simulate, {"density_evolution": False, "iterations": 20} | step | options, seeds)
    throughput = np.average([p.throughput for p in points], weights=[p.mean_bits for p in points])
    fer, ber = (np.mean([getattr(p.curves, name) for p in points], axis=0) for name in ("fer", "ber"))
    at = int(np.argmin(np.abs(np.log(np.maximum(fer, 1e-9) / 0.1))))
    return [
        covered((p.throughput_ci for p in points), throughput),
        covered((p.curves.fer_ci[at] for p in points), fer[at]),
        covered((p.curves.ber_ci[at] for p in points), ber[at]),
    ]


def fixed(options: dict[str, Any], seeds: int) -> list[str]:
    points = runs(rs.ber, {"rate": 0.45, "errors": 30, "frames": 1000, "iterations": 20} | options, seeds)
    # Runs that stop on errors favour bad codes less than all frames together do, so each code seed counts alike.
    weights = None if "codes" in options else [p.frames for p in points]
    truths = {name: np.average([getattr(p, name) for p in points], weights=weights) for name in ("fer", "ber")}
    return [covered((getattr(p, f"{name}_ci") for p in points), truth) for name, truth in truths.items()]


def capacity(share: float, seeds: int) -> str:
    """Of the estimate for a user's channel, whose draws no seed changes."""
    options: dict[str, Any] = NR | {"snr": 8, "frames": 1, "rounds": [256], "workers": 1}
    truth = (1 - share) * rs.Modulation().capacity(8) + share * rs.Modulation().capacity(-7)
    return covered(
        (rs.simulate(**options, channel=Blocked(share, skip))[0].capacity_ci for skip in range(seeds)), truth
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200, help="runs for each row (default: 200)")
    parser.add_argument("--only", default="", help="the rows whose name has this text")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    seeds, skipped = options.seeds, ["-"]
    print(
        "| case | efficiency | FER | BER | in rounds: efficiency | FER | BER | `ber`: FER | BER |\n" + "|---" * 9 + "|"
    )
    for name, link in CHANNELS.items():
        if options.only in name:
            rounds = {"rounds": [256, 320, 512, 1024]}
            cells = rateless(NR | link, seeds) + rateless(NR | link | rounds, seeds) + fixed(NR | link, seeds)
            print("|", " | ".join([name, *cells]), "|", flush=True)
    for name, (until_decoded, once) in HARD_CASES.items():
        if options.only in name:
            cells = (rateless(until_decoded, seeds) if until_decoded else 3 * skipped) + 3 * skipped
            cells += fixed(once, seeds) if once else 2 * skipped
            print("|", " | ".join([name, *cells]), "|", flush=True)
    for share in (0, 0.005, 0.1) if options.only in "capacity" else ():
        print(
            f"the capacity of a user's channel with {share:.1%} bad frames: {capacity(share, seeds // 4)}", flush=True
        )


if __name__ == "__main__":
    main()
