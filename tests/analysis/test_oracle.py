"""The engine against sampled messages under the plain tanh rule, which needs no grid and no symmetry."""

import numpy as np
import pytest
from analysis.ensembles import MULTI_EDGE
from analysis.support import ber_by_iteration, load_scheme

from raptorsim.analysis.engine.decoding import Goal
from raptorsim.analysis.graphs.fixed_rate import FixedRate
from raptorsim.link.channels import load_channel
from raptorsim.link.link import Link
from raptorsim.link.modulation import Modulation

SAMPLES = 200_000
LEVELS = [{1: 0.15, 2: 0.5, 4: 0.35}, {1: 0.05, 3: 0.6, 11: 0.35}]
PRECODE = {"variables": {2: 0.5, 4: 0.5}, "checks": {10: 0.5, 14: 0.5}}


def qam16_llrs(rng, snr, fading):
    """For each level, LLRs times the sign of the bit sent."""
    points, signs = np.array([1, 3, -1, -3]) / np.sqrt(10), np.array([[1, 1, -1, -1], [1, -1, 1, -1]])
    n0, sent = 10 ** (-snr / 10), rng.integers(4, size=SAMPLES)
    gain = np.sqrt(rng.exponential(size=SAMPLES)) if fading else 1.0
    y = gain * points[sent] + rng.normal(0, np.sqrt(n0 / 2), SAMPLES)
    p = np.exp(-((y - gain * points[:, None]) ** 2) / n0)
    return [sign[sent] * np.log(p[sign > 0].sum(0) / p[sign < 0].sum(0)) for sign in signs]


def sums(rng, pool, counts):
    """For each count, the sum of that many draws from the pool."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return np.bincount(owners, rng.choice(pool, len(owners)), len(counts))


def products(rng, pool, counts):
    """For each count, the product of tanh(LLR / 2) over that many draws."""
    result, factors = np.ones(len(counts)), np.tanh(pool / 2)
    for drawn in range(counts.max()):
        result[counts > drawn] *= rng.choice(factors, (counts > drawn).sum())
    return result


def llr_of(product):
    return 2 * np.arctanh(np.clip(product, -1 + 1e-15, 1 - 1e-15))


def error_rate(llrs):
    return np.mean(llrs < 0) + np.mean(llrs == 0) / 2


def pick(rng, values, weights):
    return rng.choice(np.array(list(values)), SAMPLES, p=np.array(weights) / np.sum(weights))


def by_node(rng, fractions):
    return pick(rng, fractions, list(fractions.values()))


def by_edge(rng, fractions):
    """The number of other edges at the node that a random edge meets."""
    return pick(rng, fractions, [degree * share for degree, share in fractions.items()]) - 1


def sampled_raptor(rng, channels, rate_lt, inputs, iterations):
    outputs = [(level, degree) for level in (0, 1) for degree in LEVELS[level]]
    edges = [degree * LEVELS[level][degree] / 2 for level, degree in outputs]
    mean = sum(edges) / rate_lt
    balanced = {int(mean): 1 - mean % 1, int(mean) + 1: mean % 1}

    def lt_degrees(view):
        return rng.poisson(mean, SAMPLES) if inputs == "uniform" else view(rng, balanced)

    to_lt = to_precode = np.zeros(SAMPLES)
    for _ in range(iterations):
        level, degree = pick(rng, outputs, edges).T
        received = np.array(channels)[level, np.arange(SAMPLES)]
        from_lt = llr_of(np.tanh(received / 2) * products(rng, to_lt, degree - 1))
        from_precode = llr_of(products(rng, to_precode, by_edge(rng, PRECODE["checks"])))
        to_lt, to_precode, posterior = (
            sums(rng, from_lt, lt_degrees(lt)) + sums(rng, from_precode, precode(rng, PRECODE["variables"]))
            for lt, precode in ((by_edge, by_node), (by_node, by_edge), (by_node, by_node))
        )
        yield error_rate(posterior)


def sampled_ensemble(rng, ensemble, sigma, iterations):
    def nodes_on(nodes, edge):
        """Random nodes (as seen from an edge of this type, if given), and their other degrees by type."""
        degrees = np.array([node.degrees for node in nodes])
        weights = np.array([node.fraction for node in nodes]) * (1 if edge is None else degrees[:, edge])
        chosen = pick(rng, range(len(nodes)), weights)
        return chosen, (degrees[chosen] - [other == edge for other in edges]).T

    def at_variables(incoming, edge):
        chosen, degrees = nodes_on(ensemble.variables, edge)
        sent = np.array([node.channel for node in ensemble.variables])[chosen]
        channel = sent * rng.normal(2 / sigma**2, 2 / sigma, SAMPLES)
        return channel + sum(sums(rng, incoming[other], degrees[other]) for other in edges)

    def at_checks(incoming, edge):
        _, degrees = nodes_on(ensemble.checks, edge)
        return llr_of(np.prod([products(rng, incoming[other], degrees[other]) for other in edges], axis=0))

    edges = range(ensemble.edge_types)
    from_checks = [np.zeros(1) for _ in edges]
    for _ in range(iterations):
        to_checks = [at_variables(from_checks, edge) for edge in edges]
        from_checks = [at_checks(to_checks, edge) for edge in edges]
        yield error_rate(at_variables(from_checks, None))


@pytest.mark.parametrize(("channel", "inputs"), [("awgn", "balanced"), ("rayleigh", "uniform")])
def test_raptor_follows_sampled_messages(channel, inputs):
    rng = np.random.default_rng(1)
    sampled = list(sampled_raptor(rng, qam16_llrs(rng, 7, channel == "rayleigh"), 0.4, inputs, 8))
    scheme = load_scheme({"levels": LEVELS}, "16qam", channel=channel, precode=PRECODE, inputs=inputs)
    assert sampled[-1] < sampled[0] / 2
    # Sampling noise compounds over the iterations, to a standard deviation of 0.003.
    assert ber_by_iteration(scheme, 7, 0.4, 8) == pytest.approx(sampled, abs=0.008)


def test_multi_edge_ensemble_follows_sampled_messages():
    link = Link(Modulation("bpsk"), load_channel("awgn"), -1.0)
    sampled = list(sampled_ensemble(np.random.default_rng(2), MULTI_EDGE, np.sqrt(link.n0 / 2), 8))
    assert sampled[-1] < sampled[0] / 2
    decoding = FixedRate.of(MULTI_EDGE, None, link.channel).decoding(-1.0, Goal(8, 1e-9))
    assert decoding.bers == pytest.approx(sampled, abs=0.003)
