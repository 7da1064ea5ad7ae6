"""The count of public bits, against the messages that the protocol really sends."""

import numpy as np
import pytest

import keybudget as kb
from keybudget import agreement
from keybudget.agreement import public_bits
from keybudget.studies.radio import air_time

N = 1024
UNSIMULATED = 1 + 128  # Alice's verdict, and the two tags that authenticate


def sent(message):
    matrices = message.tag_hash.diagonals.size + message.key_hash.diagonals.size
    return message.syndrome.size, message.tag.size + UNSIMULATED, matrices


@pytest.mark.parametrize("snr_db", [10, 35])
def test_the_count_is_that_of_a_transcript(snr_db):
    run = agreement.agree(snr_db, -10, 256, security=1e-20)
    counted = public_bits(snr_db, run.bob_key.size, 256, security=1e-20)
    assert run.bob_key.size and counted == sent(run.transcript)


def test_the_count_is_that_of_an_offer_with_a_pool():
    rng = np.random.default_rng(0)
    bob = agreement.EntropyPool(rng.integers(2, size=2000), 4692, N)
    _, heard, _ = agreement.transmit(5, 0, N, rng)
    offer = bob.offer(heard, 5, credit=1.5, rng=rng)
    assert public_bits(5, bob.key_length(1.5), N, pool=4692) == sent(offer)


def test_the_tags_air_time():
    code = kb.Yield(1, agreement.overhead(N), 0.01, tilt=9.8)
    tag = kb.System(kb.Rayleigh(19, 14), 0.25, 1 / 20, key_yield=code)
    cost = air_time(tag, -22.5, N, pool=4692)
    assert cost.attempted == pytest.approx(0.07, abs=0.005)
    assert cost.block.syndrome == 6734
    assert sum(cost.block) == pytest.approx(43_000, rel=0.015)
    assert cost.per_message == pytest.approx(59_000, rel=0.015)
    assert cost.capacity == pytest.approx(0.48, abs=0.005)
    assert cost.duty_cycle(1e6, 1) == pytest.approx(0.0010 + 0.0062, rel=0.015)


@pytest.mark.parametrize("as_log", [False, True])
def test_the_means_are_those_of_sampled_blocks(as_log):
    bob, eve = np.random.default_rng(0).exponential([[10], [3]], (2, 100_000))
    channel = kb.Measured(*kb.to_db([bob, eve])) if as_log else kb.Rayleigh(10, 4.771)
    cost = air_time(kb.System(channel, key_yield=kb.Yield(overhead=1)), 0, N)
    earned = np.log2(1 + bob / (1 + eve)) - 1
    planes = np.ceil(np.log2(40 * np.sqrt(1 + bob)))
    blocks = (6734 + 164 + 4 * N * planes + 35 + N * earned + 128 - 2) * (earned > 0)
    assert cost.per_message == pytest.approx(blocks.mean() * 0.65 / 0.35, rel=0.01)
    symbols = 0.65 * (N + blocks.mean() / np.log2(1 + bob).mean())
    assert cost.duty_cycle(1e5, 2) == pytest.approx(symbols / 2e5, rel=0.01)


def test_a_link_that_earns_nothing_discusses_nothing():
    cost = air_time(kb.System(key_yield=kb.Yield(overhead=50)), 0, N)
    assert (cost.attempted, cost.discussion, cost.signal) == (0, 0, 0.65 * N)


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="pool must"):
        public_bits(10, 100, N, pool=-1)
    with pytest.raises(ValueError, match="bandwidth_hz must"):
        air_time(kb.System(), 10, N).duty_cycle(0, 1)
