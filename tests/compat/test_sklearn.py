"""`SwarmSearchCV`."""

import numpy as np
import pytest
from scipy import stats
from sklearn.base import BaseEstimator, ClassifierMixin, clone, is_regressor
from sklearn.datasets import load_iris
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GroupKFold, KFold, RandomizedSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import parametrize_with_checks

import cpso
from cpso.compat.sklearn import SwarmSearchCV

X, Y = load_iris(return_X_y=True)
STRENGTH = cpso.Real(1e-2, 1e2, log=True)


def search(estimator, space, **options):
    return SwarmSearchCV(estimator, space, **{"n_iter": 12, "cv": 3, "random_state": 0, **options})


@pytest.mark.filterwarnings("ignore")
@parametrize_with_checks(
    [
        search(Ridge(), {"alpha": STRENGTH}, n_iter=2, cv=2, error_score="raise"),
        search(LogisticRegression(), {"C": [0.1, 1.0]}, n_iter=2, cv=2, error_score="raise"),
    ],
)
def test_it_is_an_estimator(estimator, check):
    if is_regressor(estimator) and "check_supervised_y_2d" in repr(check):
        pytest.xfail("as for scikit-learn's own searches")
    check(estimator)


def test_its_results_have_the_form_of_randomized_search_and_true_scores():
    space = {
        "svc__C": stats.loguniform(1e-2, 1e2),
        "svc__kernel": ["rbf", "linear"],
        "svc__tol": stats.expon(0, 1e-3),
    }
    model = make_pipeline(StandardScaler(), SVC())
    options = {"scoring": ["accuracy", "f1_macro"], "refit": "f1_macro", "return_train_score": True}
    ours = search(model, space, **options).fit(X, Y)
    theirs = RandomizedSearchCV(model, space, n_iter=2, cv=3, **options).fit(X, Y)
    assert ours.cv_results_.keys() == theirs.cv_results_.keys()
    assert {len(column) for column in ours.cv_results_.values()} == {12}
    assert ours.best_score_ == cross_val_score(ours.best_estimator_, X, Y, cv=3, scoring="f1_macro").mean()
    assert ours.score(X, Y) > 0.9


def test_conditional_and_dependent_spaces_and_lists_of_dicts():
    tree = {
        "min_samples_leaf": cpso.Integer(1, 20),
        "min_samples_split": cpso.Integer("2 * min_samples_leaf", 50),
    }
    tried = search(DecisionTreeClassifier(), tree).fit(X, Y).cv_results_["params"]
    assert all(each["min_samples_split"] >= 2 * each["min_samples_leaf"] for each in tried)
    for space in (
        {"kernel": ["rbf", "poly"], "degree": cpso.Integer(2, 4, when="kernel == 'poly'")},
        [{"kernel": ["rbf"]}, {"kernel": ["poly"], "degree": stats.randint(2, 5)}],
    ):
        tried = search(SVC(), space).fit(X, Y).cv_results_["params"]
        assert sorted(each.get("degree", 0) for each in tried) == [0, 2, 3, 4]


def test_groups_reach_the_splitter_and_all_candidates_get_the_same_folds():
    assert (
        search(SVC(), {"C": STRENGTH}, cv=GroupKFold(3)).fit(X, Y, groups=np.arange(150) % 5).n_splits_ == 3
    )
    results = search(SVC(), {"cache_size": (100, 200)}, cv=KFold(3, shuffle=True)).fit(X, Y).cv_results_
    assert len(set(results["split0_test_score"])) == 1


def test_n_jobs_changes_nothing_at_one_batch_size():
    one, two = (search(SVC(), {"C": STRENGTH}, n_jobs=n, batch_size=3).fit(X, Y) for n in (1, 2))
    assert one.cv_results_["params"] == two.cv_results_["params"]


@pytest.mark.filterwarnings("ignore:One or more of the test scores")
@pytest.mark.parametrize("error_score", [np.nan, 0.0])
def test_a_candidate_that_fails_gets_the_error_score(error_score):
    with pytest.warns(FitFailedWarning, match="6 fits failed"):
        found = search(SVC(), {"C": [-2.0, -1.0, 1.0]}, error_score=error_score).fit(X, Y)
    assert found.best_params_ == {"C": 1.0}
    scores = found.cv_results_["mean_test_score"]
    assert np.array_equal(scores[found.cv_results_["param_C"] < 0], [error_score] * 2, equal_nan=True)
    for options in {"error_score": "raise"}, {}:
        with pytest.raises(ValueError, match="'C' parameter"):
            search(SVC(), {"C": [-1.0]}, **options).fit(X, Y)


def test_the_space_may_have_randomized_searchs_name():
    named = SwarmSearchCV(SVC(), param_distributions={"C": STRENGTH}, n_iter=12, cv=3, random_state=0)
    expected = search(SVC(), {"C": STRENGTH}).fit(X, Y).cv_results_["params"]
    assert clone(named).fit(X, Y).cv_results_["params"] == expected
    for wrong in (SwarmSearchCV(SVC()), named.set_params(space={"C": [1]})):
        with pytest.raises(TypeError, match="either as space or as param_distributions"):
            wrong.fit(X, Y)


class Undeclared(ClassifierMixin, BaseEstimator):
    def __init__(self, depth=3, weight=1, leaf: int | None = None):
        self.depth, self.weight, self.leaf = depth, weight, leaf

    def fit(self, x, y):
        self.tree_ = DecisionTreeClassifier(max_depth=self.depth).fit(x, y, np.full(len(y), self.weight))
        self.classes_ = self.tree_.classes_
        return self

    def predict(self, x):
        return self.tree_.predict(x)


@pytest.mark.parametrize(
    ("model", "whole", "real"),
    [
        (
            DecisionTreeClassifier(),
            {"max_depth": (2, 5), "max_features": (1, 4), "min_samples_split": ("2 * max_depth", 20.0)},
            {"ccp_alpha": (0, 1), "min_samples_leaf": (0.1, 0.3)},
        ),
        (DecisionTreeClassifier(), {"max_leaf_nodes": (2, 3)}, {"min_impurity_decrease": (0, 1)}),
        (make_pipeline(StandardScaler(), SVC()), {"svc__degree": (1, 3)}, {"svc__C": (1, 100)}),
        (Undeclared(), {"depth": (2, 5), "leaf": (1, 9)}, {"weight": (1, 4)}),
    ],
)
def test_a_pair_is_whole_only_where_the_parameter_takes_no_reals(model, whole, real):
    tried = search(model, whole | real, error_score="raise").fit(X, Y).cv_results_["params"]
    assert len(tried) == 12
    assert {type(each[name]) for each in tried for name in whole} == {int}
    assert all(any(each[name] % 1 for each in tried) for name in real)


def test_a_pair_follows_the_step_that_its_dict_chooses():
    space = [{"svc": [DecisionTreeClassifier()], "svc__max_depth": (2, 4)}, {"svc__C": [1]}]
    tried = search(make_pipeline(SVC()), space, error_score="raise").fit(X, Y).cv_results_["params"]
    assert sorted(each.get("svc__max_depth", 0) for each in tried) == [0, 2, 3, 4]
