"""A RAW file's version, where only its heading's comment gives it."""

import pytest

from tccsettle.feeds.networks.raw import Raw


@pytest.mark.parametrize("comment", ["PSS/E-30.3", "PSS/E 30", "PSS(R)E 30"])
def test_a_hyphen_or_a_space_comes_before_the_version(comment):
    assert Raw(f"0 100 /{comment}   Mon Jan 01 2024\ntitle\ntitle\n").version == 30
