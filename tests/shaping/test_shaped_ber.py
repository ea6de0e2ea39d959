import numpy as np
import pytest

import raptorsim as rs
from raptorsim.gf2.rows import row_sums
from raptorsim.gf2.words import frames_of, words_of
from raptorsim.simulation.transmitter import Transmitter

SHORT = {"code": "nr", "k": 600, "symbols": 150, "shaping": "ess", "errors": 0, "frames": 64, "workers": 1}
# 600 message bits, with 200 checks that accumulate.
CHECKS = np.hstack(
    [np.roll(np.eye(200), a, 0) + np.roll(np.eye(200), b, 0) + np.eye(200) for a, b in [(2, 30), (7, 93), (18, 57)]]
    + [np.eye(200) + np.eye(200, k=-1)]
).astype(int)
MATRIX = SHORT | {"code": None, "matrix": CHECKS, "k": 500, "symbols": None, "modulation": "16qam"}


def sent(point, messages):
    """The code of a point, the words of these messages, and their symbols."""
    experiment = point.runs[0].experiment
    transmitter = Transmitter(experiment, 0)
    code, words = transmitter.code, transmitter.code.words(words_of(messages))
    bits = frames_of(row_sums(code.rows_of(transmitter.bits), words), 0, len(messages), transmitter.scrambler)
    columns = frames_of(words, 0, len(messages), np.zeros(code.n, np.uint8))
    return code, columns, experiment.link.modulation.symbols_of(bits)


@pytest.mark.parametrize(
    "options",
    [
        SHORT,
        SHORT | {"shaping": "ccdm", "crc": 16, "matcher_length": 110},
        SHORT | {"k": 4001, "symbols": 1001, "code": "nr-bg2", "modulation": "64qam", "bypass": 101},
        MATRIX,
        MATRIX | {"k": 1000, "symbols": 400, "shaping": "ccdm"},
    ],
)
def test_frames_have_unit_energy_and_fail_only_in_noise(options):
    noisy, clean = rs.ber(snr=[3, 22], iterations=10, **options)
    assert (noisy.fer, clean.fer) == (1, 0) and noisy.ber == pytest.approx(0.42, abs=0.1)
    assert clean.k == options["k"]
    assert clean.bits_per_symbol == pytest.approx(clean.message_bits / (options["symbols"] or 200))
    messages = np.random.default_rng(1).integers(0, 2, (128, clean.message_bits), np.uint8)
    code, columns, symbols = sent(clean, messages)
    # A block's energy hardly varies, which is why this is so much closer than 1 / sqrt(symbols).
    assert np.mean(np.abs(symbols) ** 2) == pytest.approx(1, abs=0.002)
    assert abs(symbols.mean()) < 4 / symbols.size**0.5
    assert not code.message_errors(columns, messages).any()
    columns[:, code.message_columns[-1]] ^= 1
    assert code.message_errors(columns, messages).all()


def test_errors_count_before_the_matcher_and_a_saved_run_goes_on(tmp_path, caplog):
    options = SHORT | {"shaping": "ccdm", "snr": 13.6, "out": tmp_path / "a.h5"}
    rs.ber(**options | {"frames": 100})
    resumed, whole = rs.ber(**options | {"frames": 300})[0], rs.ber(**options | {"frames": 300, "out": None})[0]
    assert 0 < resumed.frame_errors < 300 and resumed.bit_errors == whole.bit_errors
    assert rs.load_results(options["out"])[0].description == whole.description
    # The decoder leaves some dozens of bits wrong, and the matcher then loses half of its block.
    again = rs.replay(options["out"], whole.failed_frames[-1])
    assert again.errors_by_iteration[-1] < 100 < again.bit_errors and "otherwise" not in caplog.text


@pytest.mark.parametrize("kind", ["ess", "ccdm"])
def test_shaping_gains_what_a_separate_trial_found(kind):
    """That needed 12.75 dB for a FER of 0.02, and 13.56 without shaping."""
    options = SHORT | {"k": 6000, "symbols": 1500, "iterations": 20, "row_order": "reverse", "frames": 192}
    early, late = rs.ber(snr=[12.3, 12.85], **options | {"shaping": kind})
    assert late.modulation == "64qam" and early.fer > 0.5 and late.fer < 0.03


def test_users_set_the_distribution_and_the_bypass():
    options, points = SHORT | {"shaping": "ccdm", "snr": 14, "frames": 1}, rs.Modulation("64qam").points
    by_nu = rs.ber(nu=0.04, modulation="64qam", **options)[0]
    weighted = rs.Modulation("64qam", probabilities=np.exp(-0.04 * 42 * np.abs(points) ** 2))
    assert rs.ber(modulation=weighted, **options)[0].description == by_nu.description
    assert by_nu.runs[0].experiment.link.modulation.probabilities == pytest.approx(weighted.probabilities, abs=0.002)
    both = rs.ber(modulation=weighted, bypass=by_nu.settings["bypass"] + 9, **options)[0]
    assert both.settings["constellation"] == by_nu.settings["constellation"]
    assert both.settings["block_k"] == by_nu.settings["block_k"] + 9


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (SHORT | {"modulation": "16qam"}, "150 symbols of 16qam carry k = 1 to 570, not 600"),
        (SHORT | {"symbols": 10**7}, "k = 19532 to"),
        (SHORT | {"modulation": "64qam", "nu": 0.03, "bypass": 100}, "bypass .* 55 to 55"),
        (SHORT | {"modulation": "qpsk"}, "square QAM"),
        (SHORT | {"modulation": "16apsk"}, "square QAM"),
        (SHORT | {"modulation": "64qam", "bypass": 300}, "bypass .* 0 to 255"),
        (SHORT | {"symbols": None}, "give --symbols"),
        (SHORT | {"code": None, "dist": "wide"}, "dist does not go with shaping"),
        (SHORT | {"mcs": 5}, "mcs does not go with shaping"),
        (SHORT | {"osd": 0}, "osd does not go with shaping"),
        (SHORT | {"channel": "bec"}, "bec"),
        (SHORT | {"shaping": None, "bypass": 5}, "bypass applies with shaping"),
        (SHORT | {"shaping": None, "modulation": rs.Modulation("16qam", probabilities=[3, 1, 3, 1])}, "--shaping"),
        (SHORT | {"modulation": rs.Modulation("16qam", probabilities=[3, 1, 1, 1])}, "both signs"),
        (MATRIX | {"modulation": "1024qam"}, "8 of 10 bits sent must be message bits"),
        (MATRIX | {"k": 700}, "k = 201 to 600"),
        (MATRIX | {"symbols": 230}, "200 symbols would fit"),
    ],
)
def test_what_cannot_fit_is_refused(options, cause):
    with pytest.raises(rs.InputError, match=cause):
        rs.ber(snr=10, **options)


def test_a_modulation_with_its_own_mapper_is_refused():
    class Turned(rs.Modulation):
        def map(self, bits):
            return 1j * super().map(bits)

    class Named(rs.Modulation):
        author = "me"

    for shaping in (None, "ess"):
        with pytest.raises(rs.InputError, match="Turned changes map"):
            rs.ber(snr=10, **SHORT | {"shaping": shaping, "modulation": Turned("64qam")})
    with pytest.raises(rs.InputError, match="Turned changes map"):
        rs.analyze("table1_6db", modulation=Turned("16qam"))
    assert rs.ber(snr=22, **SHORT | {"modulation": Named("64qam")})[0].fer == 0
