"""A few random tables with random options. `make studies` examines 2,000."""

import pytest

from tests.properties import examine

ONCE_FAILED = [53, 78, 97, 176, 459, 1560]


@pytest.mark.parametrize("seed", [2, 4, 11, 40, *ONCE_FAILED])
def test_a_random_table(seed, tmp_path):
    assert examine(seed, tmp_path)
