"""Random tables with random options: each is refused with its cause, or gives a sound result."""

from collections import Counter

import pytest

from tests.properties import examine


@pytest.mark.parametrize("first", range(0, 2000, 100))
def test_a_hundred_tables(first, tmp_path):
    passed = Counter()
    for seed in range(first, first + 100):
        try:
            passed.update(examine(seed, tmp_path))
        except Exception as error:
            error.add_note(f"The table is random_case({seed}).")
            raise
    print(f"\n{dict(passed)}", flush=True)
    assert passed["refused"] < 25
