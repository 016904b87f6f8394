"""Default BLAS threading against one thread."""

from pathlib import Path

from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

import skfavar as sf

from ._measure import bbe, compare, in_turns

THREADS = None


def run(data: Path) -> None:
    X = bbe(data)[0]
    model = make_pipeline(sf.PrincipalFactors(4), sf.FAVAR(4)).fit(X)
    svar = sf.identify(model, X, sf.Recursive())
    jobs = {
        "a two-step fit": lambda: model.fit(X),
        "DynamicFactors": lambda: sf.DynamicFactors(4, lags=2).fit(X),
        "bootstrap with n_jobs=-1": lambda: svar.bootstrap(500, random_state=0, n_jobs=-1),
    }
    for name, job in jobs.items():
        default = in_turns(job, rounds=7)[0]
        with threadpool_limits(1):
            compare(name, default, "one thread", in_turns(job, rounds=7)[0])
