"""Absurd sizes are refused at once, and an interrupt leaves nothing behind."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs resource limits and signals")

SETUP = """
import io, resource, signal, sys, warnings, zipfile
import numpy as np
import skfavar as sf
from sklearn.pipeline import make_pipeline
warnings.simplefilter("ignore")
X = sf.make_macro_panel(120, random_state=0).X
small, y, N = X[["INDPRO", "FEDFUNDS"]], X["INDPRO"], 10**10
var = sf.FAVAR().fit(small)
svar = sf.identify(var, small, sf.Recursive())
"""
CALLS = """
sf.FAVAR(N).fit(small)
sf.FAVAR(N, shrinkage=1).fit(small)
sf.FAVAR("bic", max_lags=N).fit(small)
sf.FAVAR(horizon=N).fit(small).predict(small)
sf.FAVAR(horizon=N, method="direct").fit(small)
sf.FAVAR(target="loadings", idiosyncratic_lags=N).fit(small, y)
sf.FAVAR(100, shrinkage=1).fit(np.random.default_rng(0).random((120, 2000)))
sf.FAVAR(target="own_lags", target_lags=N).fit(small)
sf.FAVAR(target="own_lags", error_lags=N).fit(small)
sf.FAVAR(target="own_lags").fit(small).forecast_interval(100_000)
sf.forecast_panel(sf.default_forecaster().fit(small), small, N)
sf.default_forecaster().fit(small).forecast(N)
sf.Naive().fit(small, y).forecast_interval(N)
sf.FAVARMA(N).fit(small)
sf.FAVARMA(ma=N).fit(small)
sf.FAVARMA(long_lags=N).fit(small)
sf.FAVARMA("auto", ma="auto", max_ar=N, max_ma=N).fit(small)
sf.ARMA(N).fit(small, y)
sf.ARMA(ma=N).fit(small, y)
sf.ARMA("bic", ma="bic", max_ar=N, max_ma=N).fit(small, y)
sf.DiffusionIndex(factor_lags=N).fit(small, y)
sf.DiffusionIndex(target_lags=N).fit(small, y)
sf.DiffusionIndex(factor_lags="bic", max_factor_lags=N).fit(small, y)
var.forecast(N)
var.forecast_interval(N)
var.portmanteau(N)
sf.forecast_panel(var, small, N)
sf.forecast_panel(var, small, 4, n_draws=N)
sf.backtest({"var": sf.FAVAR()}, small, y, [N], "1968")
svar.irf("INDPRO", N)
svar.fevd(N)
svar.bootstrap(N)
sf.identify(var, small, sf.Signs({"s": {"INDPRO": "+"}}, n_draws=N))
sf.identify(var, small, sf.Signs({"s": {"INDPRO": "+"}}, horizons=N))
sf.identify(var, small, sf.Signs({"s": {"INDPRO": "+"}}, horizons=[N]))
sf.identify(var, small, sf.Signs({"s": {"INDPRO": "+"}}, horizons=range(N)))
sf.PrincipalFactors(N).fit(X)
sf.DynamicFactors(lags=N).fit(X)
sf.DynamicFactors(n_starts=N).fit(X)
sf.DynamicFactors(50, lags=200).fit(np.random.default_rng(0).random((20_000, 60)))
sf.DynamicFactors().fit(X).impute(X, steps=N)
sf.select_n_factors(X, n_draws=N)
sf.BayesianFactors(n_draws=N).fit(X)
sf.TVPVAR(n_draws=N).fit(small)
sf.TVPVAR(N).fit(small)
sf.RecursiveFAVAR(lags=N, min_periods=100).fit(X)
sf.FactorTVPVAR(n_starts=N).fit(small)
sf.AffineTermStructure([1, N], 1).fit(None, small)
sf.AffineTermStructure([1, 2], 1, N).fit(y, small)
sf.make_macro_panel(N)
sf.make_favarma(N)
sf.make_yield_curve(N)
sf.make_macro_panel(50).true_irf(N)
sf.model_confidence_set(small**2, n_draws=N)
sf.read_panel(io.StringIO("date" + ",a" * 10**6 + "\\\\n2000-01,1" * 10**4))
sf.read_panel("/dev/zero")
"""
UNDER_A_CAP = f"""{SETUP}
resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9, 3 * 10**9))
signal.signal(signal.SIGVTALRM, lambda *_: (_ for _ in ()).throw(TimeoutError()))
for call in '''{CALLS}'''.strip().splitlines():
    signal.setitimer(signal.ITIMER_VIRTUAL, 15)
    try:
        eval(call)
        print("accepted:", call)
    except Exception as error:
        if not isinstance(error, ValueError) or not any(c.isdigit() for c in str(error)):
            print(repr(error)[:80], call)
print("done")
"""


@pytest.mark.slow
def test_absurd_arguments_are_refused_under_a_cap_on_memory_and_time():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP], capture_output=True, text=True, env=environment
    )
    assert done.stdout == "done\n", done.stdout + done.stderr


INTERRUPTED = f"""{SETUP}
import joblib, os
print(*set(joblib.Parallel(2)(joblib.delayed(os.getpid)() for _ in range(50))), flush=True)
model = sf.BayesianFactors(n_draws=10, thin=10**6, n_chains=2, n_jobs=2)
try:
    model.fit(X)
except KeyboardInterrupt:
    print([name for name in vars(model) if name not in model.get_params()], flush=True)
    sys.stdin.read()
"""


@pytest.mark.slow
def test_an_interrupt_stops_the_workers_and_leaves_the_estimator_unfitted():
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    code = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n" + INTERRUPTED
    with subprocess.Popen([sys.executable, "-c", code], **options) as program:
        workers = [psutil.Process(int(pid)) for pid in program.stdout.readline().split()]
        assert len(psutil.wait_procs(workers, timeout=3)[1]) == len(workers) > 0
        program.send_signal(signal.SIGINT)
        assert program.stdout.readline() == "[]\n"
        assert not psutil.wait_procs(workers, timeout=20)[1]
