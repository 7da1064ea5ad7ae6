"""The environments, the reward and training."""

import functools
import json
import math
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import torch
from gymnasium.envs.registration import EnvSpec, make
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env as gymnasium_check
from scipy import stats
from stable_baselines3 import SAC
from stable_baselines3.common.env_checker import check_env as sb3_check
from stable_baselines3.common.logger import Logger

import keybudget as kb
import train
from keybudget import rl
from keybudget.rl.setups import LevelledEnv
from keybudget.rl.training import REWARD_DEFAULTS
from training import reward as tool

PAPER = kb.System()
REAL = kb.System(initial_budget=30, key_yield=kb.Yield(0.9, overhead=0.4, abort=0.1))
AUTHORS = rl.Reward(**tool.AUTHORS_REWARD)
SYSTEMS = [
    kb.System(initial_budget=45, message_probability=0.45),
    kb.System(
        channel=kb.Fading(kb.rician(-20, 4), kb.nakagami(-25, 2), 0.5),
        message_length=0.7,
        initial_budget=4.9,
        alert_duration=stats.geom(0.4),
    ),
    kb.System(
        channel=kb.Measured([12, 7, 9, -3], [-1, 2, 0, 4]),
        initial_budget=20,
        alert_duration=kb.empirical_law([0]),
        max_power_db=13,
    ),
]


@pytest.fixture(scope="module")
def training():
    return rl.train(PAPER, 400_000, seed=0, envs=128, snapshots=2)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("system", "reward"), [*((system, None) for system in SYSTEMS), (PAPER, rl.Cost())]
)
def test_both_checkers_accept_the_environment(system, reward):
    gymnasium_check(rl.BudgetEnv(system, reward), skip_render_check=True)
    sb3_check(rl.BudgetEnv(system, reward))


def test_gymnasium_makes_it_with_no_render_mode():
    spec = EnvSpec("Budget-v0", rl.BudgetEnv, kwargs={"system": kb.System()})
    assert make(spec, render_mode=None).reset(seed=0)[1]["budget"] == 70
    with pytest.raises(TypeError, match="render_mode must be None"):
        rl.BudgetEnv(kb.System(), render_mode="rgb_array")


@pytest.mark.slow
def test_only_training_needs_more_than_gymnasium():
    program = """
import pickle, sys
class Absent:
    def find_spec(self, name, *_):
        if name in ("torch", "stable_baselines3", "tqdm"):
            raise ModuleNotFoundError(name=name)
sys.meta_path.insert(0, Absent())
import keybudget as kb
from keybudget import rl
for reward in (rl.Reward(), rl.Cost()):
    env = rl.BudgetEnv(kb.System(), pickle.loads(pickle.dumps(reward)))
    env.reset(seed=0)
    env.step([0.0])
print(rl.returns(kb.System(), kb.Constant(10), 5, runs=2).shape)
rl.train
"""
    run = [sys.executable, "-c", program]
    done = subprocess.run(run, capture_output=True, text=True)
    assert done.stdout.strip() == "(2, 5)"
    assert "needs the extra 'rl' (torch is missing)" in done.stderr


def test_an_actor_becomes_a_policy_of_any_shape():
    env = rl.BudgetEnv(PAPER)  # its budgets are in units of 80 bit
    policy = env.policy(lambda seen: -seen[:, :1] / math.log(4))
    power = policy(np.array([[20.0], [80], [320]]), np.array([1.0, 9]))
    assert kb.to_db(power) == pytest.approx(np.outer([30, 10, -10], [1, 1]), abs=1e-4)


@pytest.mark.parametrize("authors", [False, True])
def test_an_episode_follows_the_papers_formulas(authors):
    """With a deaf Eve the key is known from the gain that the agent was shown."""
    system = kb.System(kb.Rayleigh(0, -100), initial_budget=42, message_probability=0.5)
    reward = rl.Reward(-5, -4, -3, 2, 0.5, **tool.AUTHORS_REWARD if authors else {})
    env = rl.BudgetEnv(system, reward, horizon=60, span_db=60 if authors else 40)
    rng, shortfalls, shares = np.random.default_rng(0), 0, []
    for seed in range(10):
        observation, before = env.reset(seed=seed)
        powers, outages, over = [], [], False
        while not over:
            assert np.array_equal(observation, env.observe(**before))
            action = rng.uniform(-1, 1)
            observation, reward, ruined, late, after = env.step([action])
            budget, power = (
                after["budget"],
                10 ** (3 * action if authors else 1 + 2 * action),
            )
            outages.append(budget < 40)
            if before["message"]:
                change, expected = -min(5, before["budget"]), 0.5
            else:
                powers.append(power)
                change = math.log2(1 + power * before["gain"])
                shortfalls += budget < 40
                shares.append(share := np.mean(outages))
                expected = (
                    -5 * np.mean(powers[-10:] if authors else powers) / 1000
                    - 4 * math.log10((share or 0.1) if authors else max(share, 0.1))
                    - 3 * math.log10(max(stats.poisson.sf(budget // 5, 5), 1e-10))
                    + 2 * min(1 - 40 / budget, 0)
                )
            assert budget == pytest.approx(before["budget"] + change, abs=1e-5)
            assert reward == pytest.approx(expected)
            before, over = after, ruined or late
    assert shortfalls > 20
    assert min(shares) == 0 and any(0 < share < 0.1 for share in shares)


def test_each_episode_of_a_batch_has_its_own_window_of_powers():
    system = kb.System(initial_budget=900)
    reward = rl.Reward(-1000, 0, 0, 0, message=0, power_window=3)
    env, rng = (
        rl.BatchedEnv(system, reward, 12, envs=5, stagger=True),
        np.random.default_rng(0),
    )
    env.seed(0)
    observations, powers = env.reset(), [[] for _ in range(5)]
    for actions in rng.uniform(-1, 1, (40, 5, 1)):
        messages = observations[:, 2]
        observations, rewards, done, _ = env.step(actions)
        for k in range(5):
            if not messages[k]:
                powers[k].append(10 ** (1 + 2 * actions[k, 0]))
                assert rewards[k] == pytest.approx(-np.mean(powers[k][-3:]))
            if done[k]:
                powers[k] = []


def test_a_reward_pickled_before_it_had_options_is_the_default():
    old = rl.Reward()
    del vars(old)["power_window"], vars(old)["initial_outage"]
    again = pickle.loads(pickle.dumps(old))
    assert again == rl.Reward()
    assert np.array_equal(
        again.terms(PAPER, 20, 1, 0), rl.Reward().terms(PAPER, 20, 1, 0)
    )


@pytest.mark.parametrize(
    ("horizon", "slots", "ending"),
    [(9, 7, (True, False)), (7, 7, (True, False)), (6, 6, (False, True))],
)
def test_ruin_terminates_and_the_horizon_truncates(horizon, slots, ending):
    system = kb.System(message_probability=1, message_length=0.1, initial_budget=0.7)
    env = rl.BudgetEnv(system, horizon=horizon)
    env.reset(seed=0)
    flags = [env.step([0])[2:4] for _ in range(slots)]
    assert flags == [(False, False)] * (slots - 1) + [ending]
    with pytest.raises(ResetNeeded):
        env.step([0])


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.slow
def test_a_batch_of_one_equals_the_single_environment(system):
    single = rl.BudgetEnv(system, horizon=30)
    batch = rl.BatchedEnv(system, horizon=30, envs=1)
    batch.seed(3)
    assert np.array_equal(batch.reset()[0], single.reset(seed=3)[0])
    endings = set()
    for action in np.random.default_rng(0).uniform(-1.2, 1.2, (800, 1)):
        observation, reward, ruined, late, _ = single.step(action)
        observations, rewards, done, (info,) = batch.step(action[None])
        assert rewards[0] == np.float32(reward) and done[0] == (ruined or late)
        if done[0]:
            assert np.array_equal(info["terminal_observation"], observation)
            assert info["TimeLimit.truncated"] == late
            endings.add(late)
            observation, _ = single.reset()
        assert np.array_equal(observations[0], observation)
    assert endings == {True, False}


@pytest.mark.parametrize("system", [*SYSTEMS, REAL])
def test_a_large_batch_is_ruined_as_often_as_the_exact_evaluator_says(system):
    env = rl.BatchedEnv(system, envs=4000)
    env.seed(0)
    env.reset()
    ruined = np.zeros(4000, bool)
    for _ in range(40):
        ruined |= env.step(np.full((4000, 1), 0.25))[2]
    exact = kb.analyze(system, kb.Constant(system.max_power_db - 15), 40).ruin[40]
    assert stats.binomtest(int(ruined.sum()), 4000, exact).pvalue > 1e-3


@pytest.mark.parametrize("key_yield", [REAL.key_yield, kb.Yield(tilt=1)])
def test_returns_pays_what_the_yield_earns(key_yield):
    """With this reward a return counts the messages up to ruin."""
    system = replace(REAL, key_yield=key_yield)
    counting = rl.Reward(0, 0, 0, 0, message=1)
    sent = rl.returns(system, kb.Constant(5), 60, 3000, reward=counting).sum(axis=1)
    real, ideal = (
        0.35 * np.sum(1 - kb.analyze(link, kb.Constant(5), 59).ruin)
        for link in (system, kb.System(initial_budget=30))
    )
    assert abs(sent.mean() - real) < 4 * stats.sem(sent) < abs(ideal - real) / 2


@pytest.mark.parametrize("traffic", [kb.Bursty(0.5), kb.Periodic()])
@pytest.mark.parametrize("reward", [None, rl.Cost()])
def test_traffic_is_refused_by_name(traffic, reward):
    system = kb.System(message_probability=0.25, traffic=traffic)
    for call in (rl.BudgetEnv, rl.BatchedEnv, rl.train):
        with pytest.raises(ValueError, match=type(traffic).__name__):
            call(system, reward=reward)


def test_staggered_episodes_end_in_turn():
    env = rl.BatchedEnv(PAPER, horizon=4, envs=4, stagger=True)
    env.reset()
    done = [env.step(np.zeros((4, 1)))[2] for _ in range(8)]
    assert np.array_equal(done, np.tile(np.eye(4), (2, 1)))


def test_returns_sums_the_environments_rewards_up_to_ruin():
    system, env = SYSTEMS[0], rl.BatchedEnv(SYSTEMS[0], envs=1)
    for seed in range(5):
        env.seed(seed)
        env.reset()
        total, done = 0.0, [False]
        while not done[0]:
            _, rewards, done, _ = env.step(np.array([[-0.5]]))
            total += float(rewards[0])
        parts = rl.returns(system, kb.Constant(0), runs=1, seed=seed)
        assert parts.shape == (1, 5) and parts.sum() == pytest.approx(total, abs=0.01)


@pytest.mark.parametrize("choices", [{}, tool.AUTHORS_REWARD])
def test_levelling_removes_the_noise_of_messages_and_keeps_the_mean(choices):
    reward = rl.Reward(w1=0, **choices)
    env = LevelledEnv(kb.System(initial_budget=900), reward)
    env.reset()
    assert env.step(np.zeros((512, 1)))[1] == pytest.approx(0.65 * 20 + 0.35 * 1)


@pytest.mark.slow
def test_training_improves_the_policy(training):
    first, last = training.snapshots[0], training.agent
    before, after = (kb.analyze(PAPER, p, 300).outage[-1] for p in (first, last))
    assert after < 0.8 * before
    gains = (rl.returns(PAPER, last, 1000) - rl.returns(PAPER, first, 1000)).sum(axis=1)
    assert gains.mean() > 3 * stats.sem(gains)


@pytest.mark.slow
def test_learned_equals_the_network_that_was_trained(training, tmp_path):
    training.agent.save(tmp_path / "agent.npz")
    env, rng = rl.BudgetEnv(PAPER), np.random.default_rng(0)
    budget, gain = 10 ** rng.uniform(-1, 5, 3000), 10 ** rng.uniform(-3, 3, 3000)
    action, _ = training.model.predict(env.observe(budget, gain, 0), deterministic=True)
    power = kb.Learned.load(tmp_path / "agent.npz")(budget, gain)
    assert power.max() > 1.5 * power.min()
    np.testing.assert_allclose(power, env.power(action[:, 0]), rtol=1e-5)


@pytest.mark.parametrize("system", SYSTEMS[1:])
@pytest.mark.slow
def test_a_seed_fixes_the_agent_on_any_system(system, capsys):
    threads = torch.get_num_threads()
    one, same, other = (rl.train(system, 1, seed, envs=2).agent for seed in (1, 1, 2))
    assert one(9, 1) == same(9, 1) != other(9, 1)
    assert one.about["seed"] == 1 and one.about["settings"]["steps"] == 256
    assert type(one.system.channel) is type(system.channel)
    kb.simulate(system, one, 5, runs=10)
    assert torch.get_num_threads() == threads and capsys.readouterr() == ("", "")


@pytest.mark.slow
def test_the_return_of_training_hardly_depends_on_the_power_of_the_rich():
    """Chapter 8 explains the spread of the seeds by this."""
    agent = kb.Learned.shipped()

    def mean_return(rich_db):
        def policy(budget, gain):
            return np.where(budget > 300, kb.from_db(rich_db), agent(budget, gain))

        return rl.returns(PAPER, policy, 300).sum(axis=1).mean()

    assert 0 < abs(mean_return(14) / mean_return(5) - 1) < 1e-3


@pytest.mark.slow
def test_sac_trains_on_the_environment():
    model = SAC(
        "MlpPolicy",
        rl.BudgetEnv(PAPER, horizon=50),
        buffer_size=200,
        batch_size=32,
        policy_kwargs={"net_arch": [16]},
        seed=0,
        device="cpu",
    )
    model.set_logger(Logger(None, []))
    before = model.actor.parameters_to_vector()
    after = model.learn(160).actor.parameters_to_vector()
    assert np.isfinite(after).all() and abs(after - before).max() > 1e-3


@pytest.mark.slow
def test_the_defaults_are_those_of_the_shipped_agent():
    shipped = kb.Learned.shipped().about["settings"]
    assert 0 <= shipped["steps"] - REWARD_DEFAULTS.steps < 128 * shipped["envs"]
    assert rl.Reward(**shipped["reward"]) == rl.Reward()
    agent = rl.train(PAPER, 1).agent
    brief = agent.about["settings"]
    assert rl.Reward(**brief["reward"]) == rl.Reward()
    assert agent._scales == kb.Learned.shipped()._scales
    differences = {name for name in shipped if brief[name] != shipped[name]}
    assert differences - {"reward"} == {"steps", "planned_steps"}


def test_the_two_studies_differ_only_in_the_authors_choices():
    ours = kb.Learned.shipped().about["settings"]
    theirs = kb.Learned.shipped_study()["authors"]
    assert {name for name in ours if ours[name] != theirs[name]} == {"reward"}
    assert (rl.Reward(**theirs["reward"]), theirs["span_db"]) == (AUTHORS, 60)
    assert [row["seed"] for row in theirs["seeds"]] == list(tool.SEEDS)


@pytest.fixture
def small_tool(monkeypatch):
    """The tool with two seeds, a short horizon and few episodes side by side."""
    monkeypatch.setattr(tool, "SEEDS", (0, 1))
    monkeypatch.setattr(tool, "HORIZON", 8)
    monkeypatch.setattr(rl, "train", functools.partial(rl.train, envs=2))


@pytest.mark.slow
def test_the_tool_records_the_authors_choices(tmp_path, small_tool):
    train.main(["--authors", "--steps", "1", "--out", str(tmp_path)])
    study = json.loads((tmp_path / "authors.json").read_text("utf-8"))
    agent = kb.Learned.load(tmp_path / "authors_1.npz")
    assert rl.Reward(**agent.about["settings"]["reward"]) == AUTHORS
    assert (agent._scales.low_db, agent._scales.high_db) == (-30, 30)
    assert agent.about["settings"].items() <= study.items()
    assert tool.measure(agent).items() <= study["seeds"][1].items()
    assert not (tmp_path / "shipped.npz").exists()


@pytest.mark.slow
def test_the_tool_writes_the_study_and_the_chosen_agent(tmp_path, small_tool, capsys):
    train.main(["--all", "--steps", "1", "--out", str(tmp_path)])
    study = json.loads((tmp_path / "seeds.json").read_text("utf-8"))
    agent = kb.Learned.load(tmp_path / "shipped.npz")
    assert [row["seed"] for row in study["seeds"]] == [0, 1]
    assert agent.about["seed"] == study["shipped"]
    assert tool.measure(agent).items() <= study["seeds"][study["shipped"]].items()
    assert "100%" in capsys.readouterr().err
    with pytest.raises(SystemExit):
        train.main(["--steps", "1"])


def stepped(action):
    env = rl.BudgetEnv(PAPER)
    env.reset()
    env.step(action)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: rl.Reward(w1=50), "w1"),
        (lambda: rl.Reward(w4=-1), "w4"),
        (lambda: rl.Reward(alert_floor=0), "alert_floor"),
        (lambda: rl.Reward(outage_floor=0), "outage_floor.*initial_outage"),
        (lambda: rl.Reward(initial_outage=0), "initial_outage"),
        (lambda: rl.Reward(power_window=2.5), "power_window"),
        (lambda: rl.train(PAPER, span_db=0), "span_db"),
        (lambda: rl.BudgetEnv(kb.Rayleigh()), "system"),
        (lambda: rl.BudgetEnv(PAPER, reward=(-50, -10, -1, 10)), "reward"),
        (lambda: rl.BudgetEnv(PAPER, horizon=0), "horizon"),
        (lambda: rl.BatchedEnv(PAPER, envs=0), "envs"),
        (lambda: rl.train(PAPER, steps=0), "steps"),
        (lambda: rl.train(PAPER, seed=-1), "seed"),
        (lambda: rl.train(PAPER, learning_rate=math.nan), "learning_rate"),
        (lambda: rl.returns(PAPER, lambda budget, gain: -gain), "negative power"),
        (lambda: stepped([math.nan]), "action"),
        (lambda: stepped([0, 0]), "action"),
        (lambda: rl.BudgetEnv(PAPER).policy(0.5), "act must"),
        (lambda: rl.BudgetEnv(PAPER).policy(lambda seen: seen)(70, 1), "action"),
        (lambda: rl.returns(PAPER, kb.Constant(0), reward=rl.Cost()), "reward"),
    ],
)
def test_bad_arguments_are_named(call, name):
    with pytest.raises(ValueError, match=name):
        call()
