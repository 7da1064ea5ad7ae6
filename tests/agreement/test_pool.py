"""The entropy pool, against the statement of Theorem 20.1."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg

import keybudget as kb
from keybudget.agreement import (
    EntropyPool,
    ToeplitzHash,
    agree,
    design_code,
    key_length,
    overhead,
    pool_size,
    quantise,
    tag_length,
    transmit,
)

SYMBOLS, BOB_DB, CREDIT = 256, 20, 3.0
RESERVE = np.random.default_rng(0).integers(2, size=300)
CAPACITY = 500


def pools():
    return [EntropyPool(RESERVE, CAPACITY, SYMBOLS) for _ in range(2)]


def slot(alice, bob, rng, eve_db=10, credit=CREDIT, spoil=False, heard=True):
    """Both keys of one slot. Alice may have the wrong samples, or go unheard."""
    sent, at_bob, _ = transmit(BOB_DB, eve_db, SYMBOLS, rng)
    offer = bob.offer(at_bob, BOB_DB, credit, rng)
    key = alice.answer(-sent if spoil else sent, BOB_DB, credit, offer)
    return key, bob.conclude(heard and key.size > 0)


@pytest.mark.parametrize(("symbols", "security"), [(256, 1e-10), (1024, 1e-6)])
def test_the_overhead_is_what_the_protocol_loses(symbols, security):
    ideal = symbols * kb.key_rate(100, 10, power=1)
    made = agree(20, 10, symbols, security).bob_key.size
    assert made - 128 == math.floor(ideal - symbols * overhead(symbols, security))


def test_the_overhead_of_the_books_block():
    assert overhead(16384) == pytest.approx(0.389, abs=5e-4)
    assert overhead(16384, 1e-16) == pytest.approx(0.413, abs=5e-4)
    assert overhead(16384, failure=1e-4) > overhead(16384)


@pytest.mark.parametrize(
    ("tilt", "risk", "slots", "kappa"), [(0.13, 1e-10, 2000, 1), (0.5, 0.01, 7, 0.133)]
)
def test_the_sizes_spend_exactly_the_risk(tilt, risk, slots, kappa):
    reserve, capacity = pool_size(tilt, risk, slots, kappa)
    assert math.exp(-tilt * reserve) / risk == pytest.approx(0.99)
    assert slots * kappa * math.exp(-tilt * capacity) / risk == pytest.approx(0.01)


def test_the_capacity_always_holds_the_reserve():
    size = pool_size(1, 0.1, slots=1, kappa=1e-6)
    assert size.capacity == size.reserve


def test_a_sized_pool_is_exhausted_nearly_as_often_as_the_risk_allows():
    """Steps of ±1 have no overshoot but the last step, so the bound is nearly tight."""
    tilt, risk, slots = 0.2, 0.01, 3000
    up = 1 / (1 + math.exp(-tilt))  # then the mean of exp(-tilt * step) is 1
    reserve, capacity = map(math.ceil, pool_size(tilt, risk, slots))
    law = np.zeros(capacity + 1)
    law[reserve] = 1
    for _ in range(slots):
        risen = np.append(0, law[:-1])
        risen[-1] += law[-1]
        law = up * risen + (1 - up) * np.append(law[1:], 0)
    assert risk * math.exp(-2 * tilt) * 0.99 < 1 - law.sum() < risk


def test_the_key_and_the_next_pool_are_one_hash_of_the_pool_and_the_block():
    (alice, bob), rng = pools(), np.random.default_rng(1)
    pool = np.append(RESERVE, np.zeros(CAPACITY - RESERVE.size, int))
    seen = set()
    for credit in (3.0, 2.5, 4.0):
        sent, at_bob, _ = transmit(BOB_DB, 10, SYMBOLS, rng)
        offer = bob.offer(at_bob, BOB_DB, credit, rng)
        word = np.append(pool, quantise(at_bob, BOB_DB))
        diagonals = offer.key_hash.diagonals
        matrix = linalg.toeplitz(
            diagonals[word.size - 1 :], diagonals[: word.size][::-1]
        )
        key, pool = np.split(matrix @ word % 2, [-CAPACITY])
        assert key.size == bob.key_length(credit)
        assert np.array_equal(alice.answer(sent, BOB_DB, credit, offer), key)
        assert np.array_equal(bob.conclude(True), key)
        seen.add(diagonals[:64].tobytes())
    assert len(seen) == 3  # no matrix is used twice


def test_the_start_of_a_hash_is_the_hash_with_the_first_diagonals():
    """The step of the proof that takes the key and a part of the pool."""
    rng = np.random.default_rng(9)
    whole, word = ToeplitzHash.draw(100, 60, rng), rng.integers(2, size=100)
    for outputs in (1, 25, 59):
        start = ToeplitzHash(100, whole.diagonals[: 100 + outputs - 1])
        assert np.array_equal(start(word), whole(word)[:outputs])


def test_a_repeated_offer_or_a_short_tag_is_refused_and_the_pools_stay_in_step():
    (alice, bob), rng = pools(), np.random.default_rng(10)
    sent, at_bob, _ = transmit(BOB_DB, 10, SYMBOLS, rng)
    offer = bob.offer(at_bob, BOB_DB, CREDIT, rng)
    no_tag = ToeplitzHash.draw(offer.tag_hash.inputs, 0, rng)
    with pytest.raises(ValueError, match="^offer must be made for"):
        alice.answer(-sent, BOB_DB, CREDIT, replace(offer, tag_hash=no_tag, tag=[]))
    bob.conclude(alice.answer(sent, BOB_DB, CREDIT, offer).size > 0)
    with pytest.raises(ValueError, match="^offer must have a fresh matrix"):
        alice.answer(sent, BOB_DB, CREDIT, offer)
    hers, his = slot(alice, bob, rng)
    assert hers.size > 0 and np.array_equal(hers, his)


@pytest.mark.parametrize("heard", [True, False], ids=["repeated", "late"])
def test_an_older_offer_is_refused_and_the_pools_stay_in_step(heard):
    (alice, bob), rng = pools(), np.random.default_rng(11)
    sent, at_bob, _ = transmit(BOB_DB, 10, SYMBOLS, rng)
    old = bob.offer(at_bob, BOB_DB, CREDIT, rng)
    bob.conclude(heard and alice.answer(sent, BOB_DB, CREDIT, old).size > 0)
    slot(alice, bob, rng)
    with pytest.raises(ValueError, match="^offer must be newer.*2, but is number 1"):
        alice.answer(sent, BOB_DB, CREDIT, old)
    hers, his = slot(alice, bob, rng)
    assert hers.size > 0 and np.array_equal(hers, his)


def test_a_pool_does_not_answer_itself_but_the_sides_may_swap():
    (alice, bob), rng = pools(), np.random.default_rng(12)
    with pytest.raises(ValueError, match="^offer must come from the other side"):
        slot(bob, bob, rng)
    bob.conclude(False)
    for sides in [(bob, alice), (alice, bob), (alice, bob), (bob, alice)]:
        one, other = slot(*sides, rng)
        assert one.size > 0 and np.array_equal(one, other)


def test_an_offer_that_was_rebuilt_without_its_number_is_answered():
    (alice, bob), rng = pools(), np.random.default_rng(13)
    for _ in range(2):
        sent, at_bob, _ = transmit(BOB_DB, 10, SYMBOLS, rng)
        his = bob.offer(at_bob, BOB_DB, CREDIT, rng)
        received = type(his)(his.syndrome, his.tag_hash, his.tag, his.key_hash)
        key = alice.answer(sent, BOB_DB, CREDIT, received)
        assert key.size > 0 and np.array_equal(key, bob.conclude(True))


def test_the_pool_gains_at_least_the_rate_less_the_credit():
    """The step of the proof that ties the lengths to Lemma 16.2."""
    (_, bob), rng = pools(), np.random.default_rng(2)
    disclosed = design_code(SYMBOLS).sum() + tag_length(1e-10) + 1
    for eve_db, credit in rng.uniform([-10, 2.5], [10, 6], (200, 2)):
        safe = key_length(BOB_DB, eve_db, SYMBOLS, disclosed, 1e-10)
        rate = kb.key_rate(*kb.from_db([BOB_DB, eve_db]), power=1)
        assert 0 < safe - bob.key_length(credit) - SYMBOLS * (rate - credit) < 2


def test_neither_the_keys_nor_their_lengths_depend_on_eves_gain():
    def mission(eve_db):
        sides, rng = pools(), np.random.default_rng(3)
        return [slot(*sides, rng, eve_db, credit)[1].tolist() for credit in (3, 5, 4)]

    keys = mission(eve_db=-30)
    assert keys == mission(eve_db=60)
    assert [len(key) for key in keys] == [pools()[0].key_length(c) for c in (3, 5, 4)]


def test_a_slot_that_cannot_pay_the_overhead_is_skipped():
    bob, c = pools()[1], overhead(SYMBOLS)
    assert bob.key_length(0) == bob.key_length(c) == 0
    assert bob.key_length(c + 1e-9) == 127


def test_an_abort_leaves_both_pools_alone():
    tried, untouched = pools(), pools()
    keys = slot(*tried, np.random.default_rng(4), spoil=True)
    assert keys[0].size == keys[1].size == 0
    after = slot(*tried, np.random.default_rng(5))
    assert after[0].size > 0
    assert np.array_equal(after, slot(*untouched, np.random.default_rng(5)))


def test_after_a_lost_verdict_the_tags_pass_and_the_keys_differ():
    sides, rng = pools(), np.random.default_rng(6)
    slot(*sides, rng, heard=False)
    hers, his = np.hstack([slot(*sides, rng) for _ in range(5)])
    assert hers.size == 5 * sides[0].key_length(CREDIT)
    assert np.mean(hers != his) == pytest.approx(0.5, abs=2 / math.sqrt(hers.size))


def test_memory_does_not_grow_and_no_key_holds_on_to_the_pool():
    sides, rng = pools(), np.random.default_rng(7)
    size = len(pickle.dumps(sides))
    for _ in range(20):
        assert all(key.base is None for key in slot(*sides, rng))
    assert len(pickle.dumps(sides)) < size + 100


@pytest.mark.parametrize(
    ("name", "value", "advice"),
    [
        ("reserve", [0, 2], ""),
        ("reserve", 1, "row"),
        ("capacity", 299, "reserve's 300"),
        ("capacity", 500.5, ""),
        ("capacity", 10**12, "shorter block"),
        ("symbols", 100, "64 or 128"),
        ("security", 0, ""),
    ],
)
def test_a_bad_pool_is_refused_by_name(name, value, advice):
    with pytest.raises(ValueError, match=f"^{name} must.*{advice}"):
        EntropyPool(
            **{"reserve": RESERVE, "capacity": 500, "symbols": 128, name: value}
        )


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("tilt", 0),
        ("tilt", None),
        ("risk", 1),
        ("slots", 0),
        ("kappa", 0),
        ("kappa", 2),
    ],
)
def test_a_bad_size_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        pool_size(**{"tilt": 1, "risk": 0.1, "slots": 10, name: value})


def test_a_bad_call_is_refused_by_name_and_changes_nothing():
    (alice, bob), rng = pools(), np.random.default_rng(8)
    sent, at_bob, _ = transmit(BOB_DB, 10, SYMBOLS, rng)

    def refused(start, method, *arguments):
        with pytest.raises(ValueError, match=f"^{start}"):
            method(*arguments)

    refused("no offer awaits", bob.conclude, True)
    refused("at_bob must hold 512", bob.offer, at_bob[:128], BOB_DB, CREDIT, rng)
    refused("rng must", bob.offer, at_bob, BOB_DB, CREDIT, 0)
    for credit in (0.1, 7, np.nan):
        refused("credit must", bob.offer, at_bob, BOB_DB, credit, rng)
    refused("credit must.*no key", bob.offer, at_bob, -10, CREDIT, rng)
    offer = bob.offer(at_bob, BOB_DB, CREDIT, rng)
    refused("the last offer awaits", bob.offer, at_bob, BOB_DB, CREDIT, rng)
    refused("offer must be the result", alice.answer, sent, BOB_DB, CREDIT, None)
    refused("offer must be made for", alice.answer, sent, BOB_DB, CREDIT + 1, offer)
    refused("sent must hold 512", alice.answer, sent[:128], BOB_DB, CREDIT, offer)
    refused("accepted must", bob.conclude, "no")
    key = alice.answer(sent, BOB_DB, CREDIT, offer)
    assert key.size > 0 and np.array_equal(key, bob.conclude(True))
