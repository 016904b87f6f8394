"""Backtests and bootstraps on a real dask cluster of two worker processes."""

import os
import signal
import threading
import time

import joblib
import pandas as pd
import pytest

import skfavar as sf

from ..helpers import policy_model

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def race(macro):
    models = {"AR": sf.ARMA(), "FAVARMA": policy_model(macro, sf.FAVARMA())}
    return sf.backtest(models, macro.X, macro.X["INDPRO"], [1, 6], "1972-01", n_jobs=None).forecasts


def bands(macro):
    svar = sf.identify(policy_model(macro).fit(macro.X), macro.X, sf.Recursive())
    return pd.concat(svar.bootstrap(1500, random_state=0).irf("FEDFUNDS", 12).bands())


def executed(dask_worker):
    return os.getpid(), dask_worker.state.executed_count, dask_worker.state.executing_count


def kill_a_busy_worker(client, before, killed):
    """Wait until a worker has finished some of the job and is busy with more."""
    deadline = time.monotonic() + 60
    while not killed and time.monotonic() < deadline:
        for address, (pid, done, busy) in client.run(executed).items():
            if busy and done >= before[address][1] + 2 and not killed:
                os.kill(pid, signal.SIGKILL)
                killed.append(pid)
        time.sleep(0.01)


@pytest.mark.slow
@pytest.mark.parametrize("job", [race, bands])
def test_results_equal_the_serial_ones_even_if_a_worker_dies(client, macro, job):
    expected = job(macro)
    client.wait_for_workers(2, timeout=60)
    with joblib.parallel_config(backend="dask"):
        pd.testing.assert_frame_equal(job(macro), expected, check_exact=True)
        before, killed = client.run(executed), []
        assert all(done > 0 for _, done, _ in before.values())
        killer = threading.Thread(target=kill_a_busy_worker, args=(client, before, killed))
        killer.start()
        actual = job(macro)
        assert killed
        killer.join()
    pd.testing.assert_frame_equal(actual, expected, check_exact=True)
