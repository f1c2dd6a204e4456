"""Other people's estimators as arrays: what converts, what is refused, and what the arrays check."""

import numpy as np
import pytest
from scipy.special import softmax
from sklearn import ensemble, linear_model, preprocessing
from sklearn.compose import make_column_transformer
from sklearn.decomposition import KernelPCA, TruncatedSVD
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest, SelectorMixin
from sklearn.model_selection import GridSearchCV
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline, make_union
from sklearn.svm import SVC, NuSVC
from sklearn.tree import ExtraTreeClassifier
from threadpoolctl import threadpool_limits

from bci_online import BciError
from bci_online.decoding.classifiers import BoostedTrees, Forest, Network
from bci_online.decoding.reductions import reduce_features
from bci_online.training.export.checked import checked_classifier, checked_transform

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

POINTS = np.random.default_rng(1).normal(size=(300, 5)) * 1.5


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    with threadpool_limits(1):
        yield


def trials(classes=2):
    labels = np.minimum(np.arange(90) % (classes + 1), classes - 1)  # The last is commonest.
    return np.random.default_rng(0).normal(size=(90, 5)) + np.eye(5)[labels], labels


def exported(estimator, classes=2):
    values, labels = trials(classes)
    return checked_classifier(estimator.fit(values, labels), values)


def logits_of(estimator, classes):
    reductions, classifier = exported(estimator, classes)
    logits = np.empty((len(POINTS), classes))
    for point, out in zip(POINTS, logits, strict=True):
        classifier.write_logits(reduce_features(reductions, point), out)
    return logits


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize(
    "estimator",
    [
        ensemble.RandomForestClassifier(7, class_weight="balanced", random_state=0),
        ensemble.ExtraTreesClassifier(7, min_samples_leaf=3, random_state=0),
        ensemble.GradientBoostingClassifier(n_estimators=6, subsample=0.8, random_state=0),
        ensemble.HistGradientBoostingClassifier(max_iter=6, min_samples_leaf=4),
        ensemble.HistGradientBoostingClassifier(max_iter=2, min_samples_leaf=90),
        *(
            MLPClassifier((6, 4), activation, solver="lbfgs", max_iter=10, random_state=0)
            for activation in ("relu", "tanh", "logistic", "identity")
        ),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_ensembles_and_networks_give_scikit_learns_probabilities(estimator, classes):
    logits = logits_of(estimator, classes)
    is_forest = hasattr(estimator, "bootstrap")
    ours = np.exp(logits) - 0.01 if is_forest else softmax(logits, axis=1)
    np.testing.assert_allclose(ours, estimator.predict_proba(POINTS), atol=1e-9)


def test_boosting_with_the_exponential_loss_gives_its_probabilities():
    estimator = ensemble.GradientBoostingClassifier(loss="exponential", n_estimators=5)
    ours = softmax(logits_of(estimator, 2), axis=1)
    np.testing.assert_allclose(ours, estimator.predict_proba(POINTS), atol=1e-9)


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize(
    "estimator",
    [
        linear_model.Perceptron(),
        linear_model.RidgeClassifier(fit_intercept=False),
        ExtraTreeClassifier(random_state=0),
        make_pipeline(preprocessing.RobustScaler(), NuSVC(nu=0.3)),
        make_pipeline(make_union(TruncatedSVD(2), SelectKBest(k=2)), "passthrough", SVC()),
        GridSearchCV(make_pipeline(LinearDiscriminantAnalysis(), SVC()), {"svc__C": [1, 9]}, cv=2),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_other_estimators_give_scikit_learns_labels(estimator, classes):
    labels = logits_of(estimator, classes).argmax(axis=1)
    np.testing.assert_array_equal(labels, estimator.predict(POINTS))


@pytest.mark.parametrize(
    ("transform", "kind"),
    [
        (preprocessing.MaxAbsScaler(), "rescale"),
        (preprocessing.FunctionTransformer(lambda X: X[:, [3, 0]]), "select"),
        (make_column_transformer((preprocessing.StandardScaler(), [4, 1])), "project"),
    ],
)
def test_an_unknown_transform_becomes_the_cheapest_step_that_equals_it(transform, kind):
    values, _ = trials()
    [step] = checked_transform(transform.fit(values), values)
    assert step.kind == kind
    np.testing.assert_allclose(step.apply(POINTS), transform.transform(POINTS), atol=1e-9)


class Contrary(linear_model.LogisticRegression):
    def predict(self, X):
        return 1 - super().predict(X)


class Cubed(linear_model.RidgeClassifier):
    def decision_function(self, X):
        return super().decision_function(X) ** 3


class Narrow(linear_model.RidgeClassifier):
    def fit(self, X, y):
        return super().fit(X[:, :3], y)


class Diverged(linear_model.RidgeClassifier):
    def fit(self, X, y):
        super().fit(X, y).coef_ *= np.nan
        return self


class KeepsNothing(SelectorMixin, preprocessing.StandardScaler):
    def _get_support_mask(self):
        return np.zeros(5, bool)


@pytest.mark.parametrize(
    ("estimator", "cause"),
    [
        (ensemble.AdaBoostClassifier(n_estimators=2), "AdaBoostClassifier cannot .* extra trees"),
        (SVC(kernel="poly"), "the kernel 'poly'"),
        (Contrary(), "predictions that its arrays do not give"),
        (Cubed(), "predictions that its arrays do not give"),
        (Narrow(), "arrays for 3 features, where there are 5"),
        (Diverged(), "not finite"),
        (
            ensemble.GradientBoostingClassifier(n_estimators=2, init=LinearDiscriminantAnalysis()),
            "predictions that its arrays do not give",
        ),
        (make_pipeline(KernelPCA(2, kernel="rbf"), SVC()), "KernelPCA cannot .* matrix and an"),
        (make_pipeline(preprocessing.Normalizer(), SVC()), "Normalizer cannot"),
        # It is a matrix on all the training trials, but not beyond them.
        (make_pipeline(preprocessing.FunctionTransformer(lambda X: X.clip(-6, 6)), SVC()), "Func"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_the_arrays_would_not_equal_is_refused(estimator, cause):
    with pytest.raises(BciError, match=cause):
        exported(estimator)


def test_a_selector_that_keeps_nothing_is_refused():
    values, _ = trials()
    with pytest.raises(BciError, match="no feature kept"):
        checked_transform(KeepsNothing().fit(values), values)


TWO_STUMPS = {
    "roots": [0, 3],
    "children": [[1, 2], [0, 0], [0, 0], [4, 5], [0, 0], [0, 0]],
    "features": [0, 0, 0, 1, 0, 0],
    "thresholds": [0.1] * 6,
    "values": [[0, 0], [1, 0], [0, 1]] * 2,
}


def stumps(kind=Forest, single_precision=False, **changes):
    arrays = {name: np.array(value) for name, value in (TWO_STUMPS | changes).items()}
    return kind(inputs=2, outputs=2, single_precision=single_precision, **arrays)


@pytest.mark.parametrize(("single_precision", "sums"), [(False, [2, 0]), (True, [0, 2])])
def test_a_feature_at_the_threshold_goes_left_unless_it_is_rounded_up(single_precision, sums):
    out = np.empty(2)
    stumps(BoostedTrees, single_precision, bias=[0, 0]).write_logits(np.full(2, 0.1), out)
    assert out.tolist() == sums


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"children": [[1, 2], [0, 0], [0, 0], [3, 5], [0, 0], [0, 0]]}, "loop"),
        ({"children": [[1, 0], [0, 0], [0, 0], [4, 5], [0, 0], [0, 0]]}, "loop"),
        ({"children": [[1, 3], [0, 0], [0, 0], [4, 5], [0, 0], [0, 0]]}, "leads out"),
        ({"children": [[1, 2], [0, 0], [0, 0], [4, 6], [0, 0], [0, 0]]}, "leads out"),
        ({"children": [[-1, 2], [0, 0], [0, 0], [4, 5], [0, 0], [0, 0]]}, "not indices"),
        ({"roots": [0, 6]}, "roots"),
        ({"roots": [0, 0]}, "roots"),
        ({"roots": [3]}, "roots"),
        ({"roots": []}, "roots"),
        ({"features": [0, 0, 0, 2, 0, 0]}, "features points past 2"),
        ({"thresholds": [0.1] * 5}, "thresholds has shape"),
        ({"values": [[0, 0, 1]] * 6}, "values has shape"),
        ({"values": [[0, -1]] * 6}, "negative share"),
        ({"kind": BoostedTrees, "bias": [0]}, "bias has shape"),
    ],
)
def test_trees_that_would_lead_the_kernel_astray_are_refused(changes, cause):
    with pytest.raises(ValueError, match=cause):
        stumps(**changes)


@pytest.mark.parametrize("units", [(3, 4, 2), (3, 3, 3)])
def test_a_network_whose_layers_do_not_meet_is_refused(units):
    first, second, last = units
    weights, biases = (
        [np.ones((2, first)), np.ones((second, last))],
        [np.ones(first), np.ones(last)],
    )
    with pytest.raises(ValueError, match="has shape"):
        Network(inputs=2, outputs=2, weights=weights, biases=biases, activation="relu")
