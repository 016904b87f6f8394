import pickle

import pytest
from sklearn.base import clone

import skfavar as sf


class Quarterly(sf.FAVAR):
    def __init__(self, years=1):
        super().__init__(lags=4 * years)
        self.years = years


@pytest.mark.parametrize("model", [sf.FAVAR(4), Quarterly()], ids=["ours", "subclass"])
def test_a_pickle_that_lacks_an_argument_gets_its_default_and_keeps_the_others(model, X):
    X = X[["INDPRO", "FEDFUNDS"]]
    model = clone(model).fit(X)
    del model.shrinkage
    opened = pickle.loads(pickle.dumps(model))
    assert (opened.shrinkage, opened.lags) == (None, 4)
    assert clone(opened).fit(X).forecast(2).equals(opened.fit(X).forecast(2))
