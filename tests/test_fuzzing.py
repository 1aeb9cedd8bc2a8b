import pytest

from bayescop.studies.definition import read_study
from tests.data.test_files import FORMS
from tests.fuzzing import STUDIES, survive

COUNTS = {
    "tables": 80,
    "numerals": 80,
    "dates": 40,
    "studies": 80,
    "journals": 14,
    "saved_results": 6,
}


@pytest.mark.parametrize("kind", COUNTS)
def test_a_damaged_input_is_taken_or_refused(kind, tmp_path):
    taken = [survive(kind, seed, tmp_path)[0] for seed in range(COUNTS[kind])]
    assert any(taken)


@pytest.mark.parametrize("text", STUDIES, ids=range(len(STUDIES)))
def test_the_studies_are_valid_until_they_are_damaged(text, tmp_path):
    (tmp_path / "data.csv").write_text(FORMS["clean"], encoding="utf-8")
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    assert read_study(tmp_path / "study.toml").methods
