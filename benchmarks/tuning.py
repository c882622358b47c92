"""Tune scikit-learn models with 50 trials: cpso's two hosts against random search and Optuna's TPE.

    python benchmarks/tuning.py [--searchers TPE ...] [--seeds 10]

A run's score is the best mean over three folds. All searchers get the same space and, for a seed, the same
folds. The peers' scores are cached, so a second run takes half as long.
"""

import argparse
import json
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from scipy.stats import loguniform, randint, uniform
from sklearn import datasets
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import KFold, RandomizedSearchCV, cross_val_score
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, StandardScaler
from sklearn.svm import SVC

TRIALS = 50
CACHE = Path(__file__).resolve().parents[1] / "build" / "tuning.json"


@dataclass
class Problem:
    """`branches` is in the form of RandomizedSearchCV: a dict for each kind of model."""

    estimator: Any
    data: tuple[Any, Any]
    scoring: str
    branches: list[dict[str, Any]]


def problems() -> dict[str, Problem]:
    """Return the problems by name."""
    digits, labels = datasets.load_digits(return_X_y=True)
    svm = {"C": loguniform(1e-3, 1e5), "gamma": loguniform(1e-8, 1e1)}
    kernels = [
        svm | {"kernel": ["rbf"]},
        svm | {"kernel": ["poly"], "degree": randint(2, 5), "coef0": uniform(0, 2)},
        svm | {"kernel": ["sigmoid"], "coef0": uniform(0, 2)},
    ]
    boosting = {
        "n_estimators": randint(5, 41),
        "learning_rate": loguniform(1e-3, 1),
        "max_depth": randint(1, 7),
        "min_samples_leaf": randint(1, 61),
        "subsample": uniform(0.3, 0.7),
        "max_features": uniform(0.1, 0.9),
    }
    steps = [("scale", StandardScaler()), ("pca", PCA()), ("model", LogisticRegression())]
    pipeline = {
        "scale": [MaxAbsScaler(), StandardScaler(), MinMaxScaler()],
        "pca__n_components": randint(1, 31),
        "pca__whiten": [False, True],
        "model__C": loguniform(1e-4, 1e4),
        "model__class_weight": [None, "balanced"],
    }
    wine, diabetes, cancer = (
        load(return_X_y=True)
        for load in (datasets.load_wine, datasets.load_diabetes, datasets.load_breast_cancer)
    )
    return {
        "SVM, digits": Problem(SVC(), (digits[::5], labels[::5]), "accuracy", [svm]),
        "SVM with three kernels, wine": Problem(SVC(max_iter=20_000), wine, "accuracy", kernels),
        "Boosting, diabetes": Problem(GradientBoostingRegressor(random_state=0), diabetes, "r2", [boosting]),
        "Pipeline, breast cancer": Problem(Pipeline(steps), cancer, "neg_log_loss", [pipeline]),
    }


def folds(seed: int) -> KFold:
    """Return the folds of one seed."""
    return KFold(3, shuffle=True, random_state=seed)


def with_search(kind: Any, problem: Problem, seed: int) -> float:
    """Run RandomizedSearchCV, or a class that takes its place."""
    settings = {"cv": folds(seed), "scoring": problem.scoring, "refit": False, "random_state": seed}
    search = kind(problem.estimator, problem.branches, n_iter=TRIALS, **settings)
    return search.fit(*problem.data).best_score_


def suggest(trial: optuna.Trial, name: str, values: Any) -> Any:
    """Ask Optuna for a value from a list or a SciPy distribution."""
    if isinstance(values, list):
        return values[trial.suggest_categorical(name, range(len(values)))] if values[1:] else values[0]
    low, high = values.support()
    if values.dist.name == "randint":
        return trial.suggest_int(name, int(low), int(high))
    return trial.suggest_float(name, low, high, log=values.dist.name == "loguniform")


def with_study(kind: Any, problem: Problem, seed: int) -> float:
    """Run an Optuna study."""

    def objective(trial: optuna.Trial) -> float:
        branch = suggest(trial, "branch", problem.branches)
        model = clone(problem.estimator).set_params(**{k: suggest(trial, k, v) for k, v in branch.items()})
        return cross_val_score(model, *problem.data, cv=folds(seed), scoring=problem.scoring).mean()

    study = optuna.create_study(direction="maximize", sampler=kind(seed=seed))
    study.optimize(objective, n_trials=TRIALS)
    return study.best_value


def swarm_search(problem: Problem, seed: int) -> float:
    """Run SwarmSearchCV."""
    from cpso.compat.sklearn import SwarmSearchCV

    return with_search(SwarmSearchCV, problem, seed)


def swarm_sampler(problem: Problem, seed: int) -> float:
    """Run a study with SwarmSampler."""
    from cpso.compat.optuna import SwarmSampler

    return with_study(SwarmSampler, problem, seed)


PEERS: dict[str, Callable[[Problem, int], float]] = {
    "RandomizedSearchCV": partial(with_search, RandomizedSearchCV),
    "TPE": partial(with_study, optuna.samplers.TPESampler),
}
SEARCHERS = {"SwarmSearchCV": swarm_search, "SwarmSampler": swarm_sampler} | PEERS


def score(searcher: str, name: str, problem: Problem, seed: int) -> float:
    """Return the score of one run, from the cache if it is a peer's."""
    cache, key = json.loads(CACHE.read_text()) if CACHE.exists() else {}, f"{searcher}/{name}/{seed}"
    if key not in cache:
        cache[key] = float(SEARCHERS[searcher](problem, seed))
        if searcher in PEERS:
            CACHE.parent.mkdir(exist_ok=True)
            CACHE.write_text(json.dumps(cache))
    return cache[key]


def own_time() -> None:
    """Print the milliseconds for a trial of five parameters, Optuna's own work included, as a study grows."""
    from cpso.compat.optuna import SwarmSampler

    def objective(trial: optuna.Trial) -> float:
        x = np.array([trial.suggest_float(f"x{j}", -5, 5) for j in range(5)])
        return float(np.sum((x - 1) ** 2 - np.cos(6 * x)))

    for kind in SwarmSampler, optuna.samplers.TPESampler:
        study, cells = optuna.create_study(sampler=kind(seed=1)), []
        for count in 100, 400, 1000:
            began = time.process_time()
            study.optimize(objective, n_trials=count)
            cells.append(f"{1e3 * (time.process_time() - began) / count:.2f} ms")
        print(f"| {kind.__name__} |", " | ".join(cells), "|", flush=True)


def main() -> None:
    """Print each mean score, and the standard error of its difference from the last searcher's."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--searchers", nargs="+", choices=SEARCHERS, default=list(SEARCHERS))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--time", action="store_true", help="measure the samplers' own time instead")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    if options.time:
        own_time()
        return
    print("| |", " | ".join(options.searchers), "|")
    for name, problem in problems().items():
        scores = np.array(
            [
                [score(each, name, problem, seed) for seed in range(options.seeds)]
                for each in options.searchers
            ]
        )
        errors = (scores - scores[-1]).std(axis=1, ddof=1) / np.sqrt(options.seeds)
        cells = [f"{mean:.4f} ± {error:.4f}" for mean, error in zip(scores.mean(axis=1), errors, strict=True)]
        print(f"| {name} |", " | ".join(cells).removesuffix(" ± 0.0000"), "|", flush=True)


if __name__ == "__main__":
    main()
