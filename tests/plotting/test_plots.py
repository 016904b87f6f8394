import subprocess
import sys

import matplotlib.pyplot as plt
import pytest
from numpy.testing import assert_allclose

import skfavar as sf


def test_matplotlib_is_imported_lazily():
    code = "import sys, skfavar; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_responses_and_shares(small):
    small = small.rename(columns={"CPIAUCSL": "US$/C$_^"})
    svar = sf.identify(sf.FAVAR().fit(small), small, sf.Recursive()).bootstrap(30, random_state=0)
    responses = svar.irf("INDPRO", 12)
    axes = responses.plot(["FEDFUNDS", "US$/C$_^"], level=0.9)
    axes[0].figure.canvas.draw()
    assert axes[0].get_title() == "FEDFUNDS"
    assert_allclose(axes[0].lines[0].get_ydata(), responses.point["FEDFUNDS"])
    top = axes[0].collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(responses.bands().upper["FEDFUNDS"].max())
    ax = plt.subplots()[1]
    assert responses.plot("INDPRO", ax=ax) is ax
    with pytest.raises(ValueError, match="needs 3"):
        responses.plot(ax=ax)
    bars = svar.fevd(12).plot()[1].patches
    assert_allclose([bar.get_width() for bar in bars], svar.fevd(12).point.iloc[:, 1])


def test_fan_chart(small):
    small = small.to_period()
    result = sf.forecast_panel(sf.FAVAR().fit(small), small, 8)
    lines = {line.get_label(): line.get_ydata() for line in result.plot("FEDFUNDS")[0].lines}
    assert_allclose(lines["Data"], small["FEDFUNDS"].iloc[-24:])
    assert_allclose(lines["Forecast"], result.point["FEDFUNDS"])


def test_backtest_plots(small):
    race = sf.backtest(
        {"AR": sf.ARMA(ma=0), "VAR": sf.FAVAR()}, small, small["INDPRO"], [1, 2], "1984"
    )
    assert_allclose(
        race.plot_relative_mse("AR")[0].lines[0].get_ydata(), race.relative_mse("AR")["VAR"]
    )
    gain = 12 * (race.mse().loc[2, "AR"] - race.mse().loc[2, "VAR"])
    assert race.plot_cumulative_errors("AR", 2)[0].lines[0].get_ydata()[-1] == pytest.approx(gain)
