"""Random tables with random options: each is refused with its cause, or gives a sound result."""

from collections import Counter

import pytest

from tests.properties import examine

DEPENDS_ON_ORDER = 652


@pytest.mark.parametrize("first", range(0, 2000, 100))
def test_a_hundred_tables(first, tmp_path):
    passed = Counter()
    for seed in sorted(set(range(first, first + 100)) - {DEPENDS_ON_ORDER}):
        try:
            passed.update(examine(seed, tmp_path))
        except Exception as error:
            error.add_note(f"The table is random_case({seed}).")
            raise
    print(f"\n{dict(passed)}", flush=True)
    assert passed["refused"] < 25


@pytest.mark.xfail(reason="Three columns, of which one tail of a strongly opposed pair is fitted.")
def test_the_table_that_depends_on_the_order_of_its_columns(tmp_path):
    examine(DEPENDS_ON_ORDER, tmp_path)
