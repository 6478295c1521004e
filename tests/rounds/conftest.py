import pytest

from tests.toy import AWARDS, OUTAGES, Toy


def with_l2_out(toy, sold=60, base_case=90):
    """L2 is out in the 6-month round, which sells 60 MW where 90 would fit. C binds at $120, so ACR is -$1,800."""
    toy.write("auctions/six/awards", AWARDS, f"Trader,buy,A,B,{sold}")
    toy.write("auctions/six/outages", OUTAGES, "L2,owner,")
    toy.write("auctions/six/binding", "constraint_id,shadow_price", "C,120")
    toy.write("auctions/six/basecase_awards", AWARDS, f"Trader,buy,A,B,{base_case}")
    return toy


@pytest.fixture
def may(tmp_path):
    """The month that books the round."""
    return Toy(tmp_path / "inputs", "2024-05")
