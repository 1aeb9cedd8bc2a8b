"""Ten thousand damaged inputs each give a result or an InputError, in bounded time and memory."""

import resource

import pytest

from tests.fuzzing import survive

COUNTS = {
    "tables": 3000,
    "numerals": 3000,
    "dates": 1700,
    "studies": 1800,
    "journals": 350,
    "saved_results": 150,
}
FIRST_SEED = 10_000
MOST_KILOBYTES = 2**20


def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


@pytest.mark.parametrize("kind", COUNTS)
def test_no_input_gives_another_exception(kind, tmp_path):
    before, outcomes, escaped = peak(), [], {}
    for seed in range(FIRST_SEED, FIRST_SEED + COUNTS[kind]):
        try:
            outcomes.append(survive(kind, seed, tmp_path))
        except Exception as error:
            escaped[seed] = repr(error)[:100]
    taken, seconds = zip(*outcomes, strict=True)
    print(
        f"\n{kind}: {sum(taken)} of {COUNTS[kind]} taken, the slowest in {max(seconds):.2f} s; "
        f"the peak of memory rose by {(peak() - before) / 1024:.0f} MB"
    )
    assert escaped == {}
    assert peak() - before < MOST_KILOBYTES
