"""`SwarmSampler`."""

import pickle

import optuna
import pytest
from optuna.testing import pytest_samplers

from cpso.compat.optuna import SwarmSampler

optuna.logging.set_verbosity(optuna.logging.ERROR)


class TestOptunasOwnChecks(
    pytest_samplers.BasicSamplerTestCase,
    pytest_samplers.RelativeSamplerTestCase,
    pytest_samplers.MultiObjectiveSamplerTestCase,
):
    @pytest.fixture
    def sampler(self):
        return lambda: SwarmSampler(seed=1)


def bowl(trial):
    return sum((trial.suggest_float(name, -5, 5) - 1) ** 2 for name in "abc")


def study(objective=bowl, trials=60, n_jobs=1, seed=1, **options):
    made = optuna.create_study(sampler=SwarmSampler(seed=seed), **options)
    made.optimize(objective, trials, n_jobs=n_jobs, catch=ZeroDivisionError)
    return made


def test_a_seed_repeats_a_study_and_threads_may_share_one():
    assert [t.params for t in study().trials] == [t.params for t in study().trials]
    assert study().best_value < 1e-6
    assert study(trials=200, n_jobs=3).best_value < 1e-2
    assert study(lambda trial: -bowl(trial), direction="maximize").best_value > -1e-6


def test_every_kind_of_parameter_and_a_branch():
    def objective(trial):
        waste = abs(trial.suggest_int("n", 1, 1000, log=True) - 7) + abs(
            trial.suggest_int("k", 0, 30, step=3) - 9
        )
        waste += abs(trial.suggest_float("s", 0, 1, step=0.25) - 0.75)
        if trial.suggest_categorical("kind", [None, "deep", 3.5]) != "deep":
            return waste + 5
        return waste + abs(trial.suggest_float("rate", 1e-6, 1, log=True) - 1e-3)

    best = study(objective, 400).best_params
    assert best == {"n": 7, "k": 9, "s": 0.75, "kind": "deep", "rate": pytest.approx(1e-3, abs=1e-3)}


def test_a_range_may_depend_on_another_parameter():
    def objective(trial):
        a = trial.suggest_float("a", 0, 10)
        return (a - 7) ** 2 + (trial.suggest_float("b", a, 10) - 3) ** 2

    assert study(objective, 80).best_value == pytest.approx(8, abs=1e-3)


def test_failed_and_pruned_trials_are_avoided():
    def objective(trial):
        value = bowl(trial)
        if trial.params["a"] < 0:
            raise optuna.TrialPruned if trial.number % 2 else ZeroDivisionError
        return value

    assert study(objective, 150).best_value < 1e-3


def test_an_enqueued_trial_and_a_reopened_study_guide_the_search(tmp_path):
    def needle(trial):
        return min(sum(abs(trial.suggest_float(name, -50, 50) - 31) for name in "abc"), 6)

    options = {
        "storage": f"sqlite:///{(tmp_path / 'study.db').as_posix()}",
        "study_name": "s",
        "load_if_exists": True,
    }
    first = study(needle, 3, **options)
    first.enqueue_trial(dict.fromkeys("abc", 30))
    first.optimize(needle, 1)
    assert first.best_value == 3
    assert study(needle, 90, seed=2, **options).best_value < 2


def test_a_pickled_sampler_goes_on():
    first = study(trials=10)
    first.sampler = pickle.loads(pickle.dumps(first.sampler))
    first.optimize(bowl, 50)
    assert [t.params for t in first.trials] == [t.params for t in study().trials]


def test_several_objectives():
    def objective(trial):
        x, waste = trial.suggest_float("x", 0, 1), bowl(trial)
        return x + waste, x - waste

    front = study(objective, 800, directions=["minimize", "maximize"]).best_trials
    assert sum(t.values[0] - t.values[1] < 0.1 for t in front) > 20


def points(trials):
    return {tuple(trial.params.values()) for trial in trials}


@pytest.mark.parametrize("before", [0, 20])
@pytest.mark.parametrize(("seed", "reseed"), [(None, False), (1, True)])
def test_copies_that_share_a_study_try_different_points(before, seed, reseed):
    first = study(trials=before, seed=seed)
    copies = [pickle.loads(pickle.dumps(first.sampler)) for _ in range(4)]
    for copy in copies if reseed else ():
        copy.reseed_rng()
    workers = [optuna.load_study(study_name=None, storage=first._storage, sampler=copy) for copy in copies]
    for _ in range(15):
        trials = [worker.ask() for worker in workers]
        for worker, trial, value in zip(workers, trials, list(map(bowl, trials)), strict=True):
            worker.tell(trial, value)
    assert len(points(first.trials)) == before + 60
    assert first.best_value < 0.1


def test_copies_of_an_unseeded_sampler_differ_in_studies_of_their_own():
    pickled, tried = pickle.dumps(SwarmSampler()), []
    for _ in range(4):
        made = optuna.create_study(sampler=pickle.loads(pickled))
        made.optimize(bowl, 15)
        tried += made.trials
    assert len(points(tried)) == 60


def test_it_reads_the_trials_of_every_bracket_of_hyperband():
    def run(pruner):
        made = optuna.create_study(study_name="s", sampler=SwarmSampler(seed=2), pruner=pruner)
        made.add_trials(study(trials=30).trials)
        (first := made.ask()).report(1.0, 1)
        first.should_prune()  # Hyperband forms its brackets when it is first asked.
        made.optimize(bowl, 20)
        return [trial.params for trial in made.trials]

    assert run(optuna.pruners.HyperbandPruner(1, 27)) == run(optuna.pruners.NopPruner())
