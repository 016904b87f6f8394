import warnings

import joblib
import pytest
import sklearn

import skfavar as sf
from skfavar._common.parallel import map_chunks
from skfavar._common.warn import warn

BACKENDS = pytest.mark.parametrize("backend", ["threading", "loky"])


def run(function, backend):
    with joblib.parallel_config(backend):
        return map_chunks(function, range(40), 1, 2, False, "")


@BACKENDS
def test_every_task_has_the_settings_of_the_caller(backend):
    with sklearn.config_context(transform_output="pandas"):
        assert set(run(lambda _: sklearn.get_config()["transform_output"], backend)) == {"pandas"}


@BACKENDS
def test_the_warnings_of_workers_reach_the_caller(backend):
    def job(chunk):
        warn("ours", sf.UnitsWarning)
        if chunk[0] == 39:
            warnings.warn("theirs", FutureWarning, stacklevel=1)

    with pytest.warns(FutureWarning, match="theirs"), pytest.warns(sf.UnitsWarning) as caught:
        run(job, backend)
    assert [w.category for w in caught].count(sf.UnitsWarning) == 1


@pytest.mark.filterwarnings("error::FutureWarning")
@BACKENDS
def test_workers_filter_warnings_as_the_caller_does(backend):
    def job(_):
        try:
            warnings.warn("theirs", FutureWarning, stacklevel=1)
        except FutureWarning:
            return "raised"

    assert set(run(job, backend)) == {"raised"}
