import numpy as np
import polars as pl
import pytest

from tccsettle.core.settings import Settings
from tccsettle.tariff.threshold import dcr_allocation_threshold
from tests.toy import only


def threshold(residuals, **settings):
    found = dcr_allocation_threshold(pl.Series(residuals, dtype=pl.Float64), Settings(**settings))
    return tuple(float(cents / 100) for cents in found)


def test_the_threshold_is_5000_while_the_cap_allows():
    # 5% of 1,000,000 is 50,000. A residual of exactly 5,000 is zeroed.
    assert threshold([5000, -100, 5000.01, -989_899.99]) == (5000, 5100, 50_000)


def test_the_five_percent_cap_lowers_it_to_a_cent_below_the_first_that_does_not_fit():
    assert threshold([100, -400, 600, 8900]) == (599.99, 500, 500)


def test_the_250000_cap():
    # 5% would be over 5 million. Fifty residuals of 4,999 fit in 250,000, but not one of 5,000 as well.
    assert threshold([4999] * 50 + [5000, 1e8]) == (4999.99, 249_950, 250_000)


def test_equal_residuals_stay_or_go_together():
    # The cap of 500 has room for one 300, not for both. 300.004 is 300.00 in cents.
    assert threshold([300, -300.004, 9400]) == (299.99, 0, 500)


def test_with_no_residuals_nothing_lowers_it():
    assert threshold([]) == (5000, 0, 0)


def test_the_signed_reading_lets_residuals_offset():
    # The signed sum is 10,000, so the cap is 500. It is passed at 600 and regained at 700.
    assert threshold([600, -700, 2000, 8100], threshold_reading="signed") == (1999.99, 100, 500)


@pytest.mark.parametrize("reading", ["magnitudes", "signed"])
@pytest.mark.parametrize("seed", range(5))
def test_it_is_the_largest_by_brute_force(seed, reading):
    amounts = np.random.default_rng(seed).integers(-400, 500, 60)
    counted = amounts if reading == "signed" else abs(amounts)
    best = max(t for t in range(301) if 20 * abs(counted[abs(amounts) <= t].sum()) <= abs(counted.sum()))
    assert threshold(amounts / 100, threshold_reading=reading, dcr_threshold=3)[0] == best / 100


@pytest.mark.parametrize(
    ("settings", "dcr"), [("threshold_cap_share = 1", 0), ("threshold_cap_share = 1\napply_threshold = false", -90)]
)
def test_the_informational_run_keeps_what_the_threshold_would_zero(toy, settings, dcr):
    toy.write("settings.toml", settings)
    toy.out("L2,owner,,")
    assert only(toy.settle()["dam_residuals"], "dcr_raw", "dcr") == (-90, dcr)
    assert ("information only" in toy.warnings) == (dcr != 0)
