import numpy as np
import polars as pl
import pytest

from tccsettle.core.money import as_decimal, cents, split_cents


def apply(rule, values):
    return pl.DataFrame({"x": values}).select(rule(pl.col("x"))).to_series().to_list()


def test_cents_round_half_away_from_zero():
    assert apply(cents, [1.005, -1.005, 0.125, 2.675, 0.0049, 12_345_678.905]) == [101, -101, 13, 268, 0, 1_234_567_891]
    assert [str(amount) for amount in apply(as_decimal, [-101, 0, 99_999_999_999_999])] == [
        "-1.01",
        "0.00",
        "999999999999.99",
    ]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_split_gives_spare_cents_to_the_largest_remainders(sign):
    assert apply(split_cents, [sign * x for x in (0.333, 0.334, 0.333)]) == [sign * x for x in (33, 34, 33)]
    assert apply(split_cents, [sign / 3] * 3) == [sign * x for x in (34, 33, 33)]


@pytest.mark.parametrize("seed", range(10))
def test_a_split_sums_to_the_rounded_total_and_moves_no_part_by_a_cent(seed):
    parts = np.random.default_rng(seed).normal(0, 1e5, 9)
    split = np.array(apply(split_cents, parts))
    assert split.sum() == apply(cents, [parts.sum()])[0]
    assert np.abs(split - parts * 100).max() < 1


@pytest.mark.parametrize("noise", [-3e-8, 0, 3e-8])
def test_noise_in_a_large_sum_decides_no_cent(noise):
    assert apply(cents, [4_000_000.005 + noise, -0.005 + noise]) == [400_000_001, -1]
    thirds = [1e6 / 3 + noise, 1e6 / 3, 1e6 / 3 - noise]
    assert apply(split_cents, thirds) == [33_333_334, 33_333_333, 33_333_333]
