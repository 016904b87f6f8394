"""Parameter instability after the financial crisis (Stevanović 2011, chapter 5).

Did the crisis of 2008 move the coefficients of a VAR?

The thesis repeats its [study of instability](parameter_instability.md) with data to 2010Q3. It
finds a second factor, and a break after 2007.

Here the recursive paths have the same factors with and without the crisis. The likelihood prefers
two factors in both samples, because coefficients without a mean need one for their level. What is
left is a single, cyclical movement. From 2008 it holds the coefficients about two standard
deviations from their earlier mean, where they had been only briefly before.

Data: US inflation, unemployment and the bill rate (Primiceri 2005, extended by Krüger).

![Each equation's own first lag under two factors, by maximum likelihood. The shade starts
in 2008.](crisis_coefficients.png)

![The share of each coefficient's recursive path that two factors explain, with data to
2010Q3.](crisis_marginal_r2.png)
"""

import pandas as pd
from _study import Study

import skfavar as sf

study = Study(__doc__)
X = sf.read_panel(study.main_file("primiceri.csv")).data.loc[:"2010-09"]
samples = {"to 2006Q4": X.loc[:"2006"], "to 2010Q3": X}


def by_equation(common: sf.PathFactors) -> pd.DataFrame:
    return common.marginal_r2_.groupby(lambda name: name.split(":")[0], sort=False).mean()


# Two steps. The first window is ten years, of which two quarters serve as lags.
recursive = {
    name: sf.PathFactors(2).fit(sf.RecursiveVAR(2, min_periods=38).fit(rows).paths_)
    for name, rows in samples.items()
}
gains = pd.concat({name: by_equation(common) for name, common in recursive.items()}, axis=1)
study.show("Recursive least squares: mean R² by equation and factor", gains)
print("In the thesis the first factor belongs to the bill rate, and later to unemployment too.")
counts = pd.DataFrame({name: fit.select_n_factors().chosen for name, fit in recursive.items()})
study.show("Number of factors", counts.loc[["map", "map4", "parallel", "shocks_d1", "shocks_d2"]])
print("With the crisis, the thesis mostly finds two.")
study.save(recursive["to 2010Q3"].plot_marginal_r2(), "crisis_marginal_r2")

if not study.quick:
    chain = {"n_draws": study.draws(2000), "burn_in": study.draws(2000), "random_state": 0}
    paths = sf.TVPVAR(2, stochastic_volatility=False, **chain).fit(X).paths_
    common = sf.PathFactors(2, method="static").fit(paths)
    study.show("Primiceri's model with constant volatility, to 2010Q3", by_equation(common))

# One step. As in the thesis, coefficients have no mean, and the first ones measure the factors.
# Two factors have many local maxima, and so need many starts.
anchors = ["inflation: const", "inflation: L1.inflation"]
search = {"n_starts": 1, "n_jobs": 1} if study.quick else {"n_starts": 24, "n_jobs": -1}
rows = {}
for name in ["to 2010Q3"] if study.quick else samples:
    one, two = (
        sf.FactorTVPVAR(q, lags=2, anchors=anchors[:q], constant=False, **search).fit(samples[name])
        for q in (1, 2)
    )
    test = sf.likelihood_ratio(one, two)
    rows[name] = [one.loglik_, two.loglik_, test.statistic, test.p_value]
labels = ["log-likelihood of one", "of two", "likelihood ratio", "p-value, as a guide"]
study.show("One factor or two", pd.DataFrame(rows, labels))
print("The thesis prefers one before the crisis, and two with it.")

correlations = two.factors_.apply(X.corrwith).assign(**{"published F1": [0.84, -0.27, 0.43]})
study.show("Correlations with the factors, to 2010Q3", correlations)
print(f"The factors' own correlation is {two.factors_['F1'].corr(two.factors_['F2']):.4f}.")
before, after = two.paths_.loc[:"2007"], two.paths_.loc["2008":]
shifts = ((after.mean() - before.mean()) / before.std()).abs()
print(f"From 2008 the median coefficient shifts by {shifts.median():.1f} standard deviations.")
shown = [f"{name}: L1.{name}" for name in X]
study.save(two.plot(shown, shade=[("2008-01", "2010-07")]), "crisis_coefficients")
