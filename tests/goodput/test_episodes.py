"""Slots, feedback and senders, against closed forms and against `simulate`."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import raptorsim as rs
from raptorsim.api.planning import planned
from raptorsim.codes.nr.mcs import scheme
from raptorsim.traffic.air import Air
from raptorsim.traffic.episode import Episode
from raptorsim.traffic.forecast import Forecast
from raptorsim.traffic.sender import block_bits

# 112 message bits, which decode from 100 clean symbols and not from 50.
SMALL = {"code": "nr", "k": 128, "crc": 16, "modulation": "qpsk", "slot_symbols": 100, "iterations": 20, "workers": 1}
WARY = SMALL | {"k": 200, "delay_price": 0.1}
CLEAN = SMALL | {"sender": "blind", "snr": 40, "round_symbols": 100, "slots": 40, "episode_slots": 20}


def point(**options):
    return rs.goodput(**options)[0]


def slots_of(**options):
    slots = []
    Episode(planned(rs.goodput, options)[0].experiment, 0).run(slots.append)
    return slots


@pytest.mark.parametrize(
    ("options", "goodput", "delay", "rounds"),
    [
        ({}, 112 / 100, 1, 1),
        ({"grant_symbols": 25}, 112 / 125, 1, 1),
        # Two grants a slot, and a second round as soon as the first one's answer is there.
        ({"round_symbols": 50, "feedback_delay": 3, "grant_symbols": 5}, 112 / 110, 4, 2),
        # A round of three slots, which an acknowledgement ends after one, or after two.
        ({"round_symbols": 300, "feedback_delay": 1}, 112 / 100, 1, 1),
        ({"round_symbols": 300, "feedback_delay": 2}, 112 / 200, 1, 1),
    ],
)
def test_a_clean_channel_gives_the_closed_forms(options, goodput, delay, rounds):
    found = point(**CLEAN | options | {"slots": 48, "episode_slots": 24})
    assert (found.goodput, found.mean_delay, found.delay_95) == (pytest.approx(goodput), delay, delay)
    assert (found.mean_rounds, found.first_fer, found.lost) == (rounds, rounds - 1, 0)
    assert found.shannon_efficiency == pytest.approx(goodput / math.log2(1 + 1e4))
    assert found.goodput_ci[0] < goodput < found.goodput_ci[1]


def test_packets_that_cross_the_ends_of_an_episode_count_by_their_share():
    # A packet takes 2.5 slots, so no whole number of them fits in 7.
    found = point(**CLEAN | {"slot_symbols": 30, "round_symbols": 75, "slots": 7, "episode_slots": 7})
    assert found.goodput == pytest.approx(112 / 75, rel=1e-4)


@pytest.mark.parametrize("limit", [{"deadline": 4}, {"max_rounds": 1}])
def test_a_packet_without_time_for_its_second_round_is_lost(limit):
    found = point(**CLEAN | {"round_symbols": 50} | limit)
    assert (found.goodput, found.lost, found.mean_delay, found.delay_95) == (0, 1, None, None)
    assert point(**CLEAN | {"round_symbols": 50} | {name: value + 1 for name, value in limit.items()}).lost == 0


def test_bursts_and_lost_feedback_cost_their_shares():
    long, margin = CLEAN | {"slots": 600, "episode_slots": 300}, 4 * math.sqrt(0.3 * 0.7 / 600)
    bursts, deaf = (
        point(**long, interference="0.3,100", max_rounds=1),
        point(**long, feedback_loss=0.3, feedback_delay=2),
    )
    assert bursts.goodput / 1.12 == pytest.approx(0.7, abs=margin)
    assert bursts.shannon_capacity == pytest.approx(bursts.goodput / 1.12 * math.log2(1 + 1e4), rel=1e-3)
    assert bursts.lost == pytest.approx(1 - bursts.goodput / 1.12)
    assert (deaf.goodput / 1.12, deaf.mean_delay) == (pytest.approx(0.7, abs=margin), 1)


def agree(found, frames, variance):
    """Whether their mean rounds do, within four deviations."""
    return abs(found.mean_rounds - frames.mean_rounds) < 4 * math.sqrt(
        variance / found.packets + variance / frames.frames
    )


@pytest.mark.parametrize(
    ("code", "bits", "snr"),
    [({"code": "nr", "modulation": "16qam", "crc": 16}, 4, 4.4), ({"dist": "wide"}, 8, 4.1)],
    ids=["5G", "wide"],
)
def test_blind_rounds_agree_with_simulate(code, bits, snr):
    shared = code | {"k": 256, "snr": snr, "iterations": 20, "workers": 1}
    found = point(
        **shared, sender="blind", round_symbols=85, slot_symbols=170, feedback_delay=1, slots=300, episode_slots=300
    )
    frames = rs.simulate(**shared, rounds=85 * bits * np.arange(1, 6), frames=512)[0]
    assert 2.1 < frames.mean_rounds < 2.9 and agree(found, frames, 0.25)
    assert found.goodput == pytest.approx(found.message_bits / 85 / found.mean_rounds, rel=0.02)


class FixedMcs(rs.Sender):
    def plan(self, link):
        link.send(link.due[0] if link.due else link.new_packet(mcs=6), link.room)


def test_transport_blocks_agree_with_simulate():
    shared = {"code": "nr", "snr": 1.6, "iterations": 20, "workers": 1}
    found = point(**shared, sender=FixedMcs(), slot_symbols=200, feedback_delay=1, slots=400, episode_slots=400)
    k = block_bits(scheme(6, 2), 200)
    frames = rs.simulate(**shared, mcs=6, mcs_table=2, k=k, rounds=[800, 1600, 2400, 3200], frames=512)[0]
    assert found.first_fer > 0.95 and agree(found, frames, 0.1)
    assert found.goodput == pytest.approx(frames.throughput, rel=0.04)


def test_top_up_comes_close_to_a_sender_that_is_stopped_at_once():
    shared = {"code": "nr", "k": 1000, "crc": 16, "modulation": "qpsk", "snr": 0, "iterations": 30, "workers": 1}
    options = shared | {"feedback_delay": 1, "slot_symbols": 3000, "slots": 20, "episode_slots": 20}
    bold, wary = point(**options, delay_price=0.01), point(**options, delay_price=0.3)
    limit = rs.simulate(**shared, frames=128, step=0.005, density_evolution=False)[0].throughput
    assert 0.96 * limit < bold.goodput < 1.02 * limit
    assert wary.goodput < bold.goodput and wary.mean_delay < bold.mean_delay


@pytest.mark.parametrize(("target", "channel"), [(0.1, {}), (0.4, {"channel": "block"})])
def test_the_outer_loop_holds_its_target(target, channel):
    found = point(
        code="nr",
        sender="olla",
        first_fer=target,
        snr=10,
        slot_symbols=150,
        slots=400,
        episode_slots=200,
        workers=1,
        **channel,
    )
    assert found.first_fer == pytest.approx(target, abs=3 * math.sqrt(target * (1 - target) / found.packets))
    assert found.grants_per_slot == 1


@pytest.mark.parametrize(
    "sender", [WARY, {"code": "nr", "sender": "olla", "slot_symbols": 150}], ids=["top-up", "olla"]
)
@pytest.mark.parametrize("delay", [1, 5])
def test_a_sender_acts_on_a_slot_only_once_its_feedback_has_arrived(sender, delay):
    trace = 8 + 3 * np.sin(np.arange(44) / 5)

    def decisions(snrs_db):
        slots = slots_of(**sender, channel=snrs_db, feedback_delay=delay)
        return {slot.number: [(sent.packet.k, sent.symbols) for sent, _ in slot.rounds] for slot in slots}

    usual, faded = decisions(trace), decisions(np.where(np.arange(44) < 15, trace, 0))
    # A slot that one round fills shows no change.
    assert 0 <= min(slot for slot in usual if usual[slot] != faded.get(slot)) - 15 - delay <= 2


def test_a_report_arrives_after_just_the_feedback_delay():
    heard, trace = {}, np.arange(20.0)

    class Listener(rs.Sender):
        def plan(self, link):
            heard[link.slot] = 10 * math.log10(2**link.report - 1)

    slots_of(**SMALL, sender=Listener(), channel=trace, feedback_delay=3, report_bits=20)
    assert [heard[slot] for slot in range(3, 10)] == pytest.approx(trace[:7], abs=1e-4)


def test_the_receiver_acknowledges_what_it_accepts_and_a_wrong_word_is_lost(monkeypatch):
    decode = rs.Decoder.decode
    monkeypatch.setattr(rs.Decoder, "decode", lambda self: replace(found := decode(self), message=1 - found.message))
    found = point(**CLEAN)
    assert (found.goodput, found.lost, found.undetected, found.mean_rounds) == (0, 1, 40, 1)


def test_a_deep_fade_cannot_make_a_packet_grow_without_bound():
    slots = slots_of(**SMALL | {"slot_symbols": 2000}, snr=-50, episode_slots=5)
    assert 128 * 128 <= max(sent.packet.coded_bits for slot in slots for sent, _ in slot.rounds) < 128 * 128 + 4000
    assert not any(slot.delivered for slot in slots)


@settings(max_examples=8)
@given(st.integers(1, 6), st.integers(1, 12), st.sampled_from([0, 0.5, 1]), st.integers(1, 8), st.booleans())
def test_top_up_keeps_to_the_slots_and_the_deadline(delay, deadline, loss, report_bits, fit_slots):
    link = {"feedback_delay": delay, "deadline": deadline, "feedback_loss": loss, "report_bits": report_bits}
    for slot in slots_of(
        code="nr", k=300, snr=5, channel="block", slot_symbols=150, episode_slots=8, fit_slots=fit_slots, **link
    ):
        ends = np.cumsum([0, *(sent.symbols for sent, _ in slot.rounds)])
        assert [sent.start for sent, _ in slot.rounds] == ends[:-1].tolist() and ends[-1] == 150
        assert all(slot.number - sent.packet.sent[0].slot < deadline for sent, _ in slot.rounds)


@pytest.mark.parametrize("limit", [{"max_rounds": 1}, {"deadline": 10}])
def test_top_up_makes_a_last_round_safe(limit):
    assert point(code="nr", k=500, crc=16, snr=8, slot_symbols=150, iterations=20, slots=100, **limit).lost < 0.05


def test_fitted_packets_arrive_in_their_first_slot():
    options = {"code": "nr", "k": 1000, "crc": 16, "snr": 6, "slot_symbols": 250, "delay_price": 0.2, "slots": 100}
    assert point(**options, fit_slots=True).mean_delay < 1.5 < 2.5 < point(**options).mean_delay


def test_iterative_demapping_undoes_the_interleaver():
    options = {"code": "nr", "k": 500, "crc": 16, "snr": 14, "slot_symbols": 120, "slots": 30, "episode_slots": 30}
    options["delay_price"] = 0.05
    assert point(**options, demapping="iterative").goodput == pytest.approx(point(**options).goodput, rel=0.05)


def test_reports_are_rounded_in_db_and_the_channel_goes_on():
    options = SMALL | {"snr": 10, "report_bits": 2, "channel": "tdl-a", "doppler": 20, "subcarriers": 12}
    experiment = planned(rs.goodput, options)[0].experiment
    air = Air(experiment, lambda _: np.uint64(5), 0)
    reports = air.reports(0, np.log2(1 + 10 ** (np.array([-30, -4, -3, 11, 50]) / 10)))
    assert 10 * np.log10(2**reports - 1) == pytest.approx([-10, -10, 10 / 3, 50 / 3, 30])
    powers = experiment.link.channel.powers_at(np.uint64(5), 14 * 70 + np.arange(9)).ravel()[:100]
    assert air.at(70)[0] == pytest.approx(10 * powers)


def test_the_forecast_has_the_errors_of_the_best_predictor():
    random, forecast, report, misses = np.random.default_rng(3), Forecast(4), 0.0, []
    for slot in range(1400):
        report = 0.9 * report + 0.1 * random.normal()
        forecast.add(4 + report)
        if slot > 1000:
            outcomes = forecast.outcomes()[:, -1]
            misses.append((outcomes.mean() - 4 - 0.9**4 * report, outcomes.std()))
    bias, spread = np.sqrt(np.mean(np.square(misses), axis=0))
    assert spread == pytest.approx(0.1 * math.sqrt(sum(0.81**lag for lag in range(4))), rel=0.12) and bias < spread / 4
