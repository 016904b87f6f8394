import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import skfavar as sf


def levels(seed=0, n=12):
    values = np.exp(np.random.default_rng(seed).normal(0, 0.1, (n, 7)).cumsum(axis=0))
    return pd.DataFrame(values, pd.date_range("2000-01", periods=n, freq="MS"), list("abcdefg"))


CODES = dict(zip("abcdefg", range(1, 8), strict=True))


def test_each_code_follows_its_formula():
    x = levels()
    expected = [x.a, x.b.diff(), x.c.diff().diff(), np.log(x.d), np.log(x.e).diff()]
    expected += [np.log(x.f).diff().diff(), (x.g / x.g.shift() - 1).diff()]
    pd.testing.assert_frame_equal(
        sf.stationarize(x, CODES), pd.concat(expected, axis=1).iloc[2:], check_freq=False
    )
    assert len(sf.stationarize(x, 5)) == 11
    assert_allclose(sf.stationarize(x.to_numpy(), range(1, 8)), sf.stationarize(x, CODES))


@given(st.integers(0, 1000), st.integers(2, 11), st.permutations(range(1, 8)))
def test_to_levels_undoes_stationarize(seed, split, codes):
    x = levels(seed)
    values = sf.stationarize(x, codes).iloc[split - 2 :]
    for history in (x.iloc[:split], x.iloc[:, ::-1], x.iloc[:split].to_period()):
        assert_allclose(sf.to_levels(values, history, codes), x.iloc[split:], rtol=1e-10)
    assert_allclose(sf.to_levels(values.to_numpy(), x.to_numpy()[:split], codes), x[split:])


def test_dates_never_shift_a_difference():
    x = levels()
    pd.testing.assert_frame_equal(
        sf.stationarize(x.iloc[::-1], CODES), sf.stationarize(x, CODES), check_freq=False
    )
    skipped = sf.stationarize(x.drop(x.index[5]), 2)
    assert skipped.loc[x.index[6]].isna().all()
    assert skipped.drop(x.index[6]).notna().all().all()
    with pytest.raises(ValueError, match="2000-03-01 is repeated"):
        sf.stationarize(x.iloc[[0, 1, 2, 2, 3]], 2)
    with pytest.raises(ValueError, match="reach the period before"):
        sf.to_levels(sf.stationarize(x, 2).iloc[6:], x.iloc[:5], 2)


def test_bad_codes_and_values_are_named():
    x = levels()
    x.loc["2000-04-01", "e"] = 0
    with pytest.raises(ValueError, match="log of 'e', which is 0 at 2000-04-01"):
        sf.stationarize(x, CODES)
    with pytest.raises(ValueError, match="no entry for 'c'"):
        sf.stationarize(x, {"a": 1, "b": 1})
    with pytest.raises(ValueError, match="gives 'b' the code 9"):
        sf.stationarize(x, CODES | {"b": 9})
    x.iloc[3, 1] = np.nan
    with pytest.warns(sf.UnusableSeriesWarning, match="'b'"):
        sf.to_levels(sf.stationarize(x, 2).iloc[5:, :2].shift(-2, freq="MS"), x, 2)


def test_masker_learns_its_limits_in_fit(X):
    X.iloc[:40, 1] = np.nan
    X["administered"] = np.where(np.arange(len(X)) % 20, 0.0, 5.0)
    masker = sf.OutlierMasker(2).fit(X.iloc[:200])
    quartiles = X.iloc[:200].quantile([0.25, 0.5, 0.75]).to_numpy()
    reach = 2 * (quartiles[2] - quartiles[0])
    expected = X.mask(((X - quartiles[1]).abs() > reach) & (reach > 0))
    assert expected.isna().sum().sum() > 40
    pd.testing.assert_frame_equal(masker.transform(X), expected)


def test_fred_conventions():
    codes = sf.favar_tcodes({"CPIAUCSL": 6, "GS10": 2, "HOUST": 4, "HWI": 2, "NONBORRES": 7})
    assert codes.tolist() == [5, 1, 4, 2, 7]
    with pytest.warns(sf.UnknownSeriesWarning, match="'MINE'"):
        slow = sf.fred_md_slow(["PPIFGS", "IPB51222s", "MINE", "AMBSL", "RETAILx", "ACOGNO"])
    assert slow == ["PPIFGS", "IPB51222s", "RETAILx"]


def test_every_real_series_is_known(data_dir, fred_md):
    groups = pd.read_csv(data_dir / "fred_md_groups.csv", index_col="name")["group"]
    expected = groups.index[groups.isin(["Output and Income", "Labor Market", "Prices"])]
    consumption = {"DPCERA3M086SBEA", "CMRMTSPLx", "RETAILx"}
    assert set(sf.fred_md_slow(groups.index)) == set(expected) | consumption
    assert len(sf.fred_md_slow(fred_md.data.columns)) == 73 - 3  # three NAPM series have gone


def test_groups_equal_the_published_ones(data_dir, fred_md):
    published = pd.read_csv(data_dir / "fred_md_groups.csv", index_col="name")["group"]
    assert sf.fred_md_groups(published.index).to_dict() == published.to_dict()
    older = sf.read_panel(data_dir / "fred_md_2019-10.csv")
    assert sf.fred_md_groups(older.data.columns).notna().all()
    assert sf.fred_md_groups(fred_md.data.columns).nunique() == 8


def test_groups_feed_an_extractor_and_name_the_unknown(X):
    with pytest.warns(sf.UnknownSeriesWarning, match="'mine'"):
        groups = sf.fred_md_groups([*X.columns, "mine"])
    assert "Housing" in sf.CrossSectionFactors(groups).fit_transform(X.assign(mine=X["GS1"]))


def test_favar_codes_of_fred_qd():
    codes = sf.favar_tcodes({"GDPC96": 5, "PCECTPI": 6, "MORTG": 2, "UNRATESTx": 2, "CP3M": 2})
    assert codes.tolist() == [5, 5, 1, 1, 1]


def test_clipping_puts_outliers_at_the_limits_and_keeps_gaps():
    X = np.array([[-99.0, 1, 2, 3, 4, 5, np.nan, 99]]).T
    found = sf.OutlierMasker(2, clip=True).fit_transform(X).ravel()
    np.testing.assert_array_equal(found, [-3, 1, 2, 3, 4, 5, np.nan, 9])
