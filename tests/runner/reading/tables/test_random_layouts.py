"""Whatever the layout, a known table is read as its own numbers or refused, and never as other numbers."""

import numpy as np
import pytest

from methods.errors import InvalidInput
from runner.datasets.file import File
from runner.reading.account import rows_of
from tests.runner.reading.tables.layouts import random_case
from tests.warned import codes

CASES = 400


def read_case(case, write):
    paths = [write(content, f"file{index}.csv") for index, content in enumerate(case.files)]
    return File(path=paths[0], exposure_path=paths[1] if len(paths) > 1 else None, **case.keys).load(0)


def check(case, data):
    found = data.experience
    assert rows_of(found) == case.rows
    if "q" in case.figures:
        np.testing.assert_allclose(found.crude, case.figures["q"], rtol=1e-9)
    else:
        assert found.deaths.tolist() == case.figures["deaths"]
    if "exposure" in case.figures:
        # Beside probabilities, central exposure is made initial by half the deaths.
        converted = found.deaths / 2 if "made initial" in data.summary else 0
        np.testing.assert_allclose(found.exposure - converted, case.figures["exposure"], rtol=1e-9)
    assert codes(data.warnings) == ["row_without_age"] * case.has_unknown_age


@pytest.mark.slow
def test_a_known_table_is_read_as_itself_or_refused(write):
    refused = {}
    for seed in range(CASES):
        case = random_case(seed)
        try:
            check(case, read_case(case, write))
        except InvalidInput as refusal:
            refused[seed] = str(refusal)
        except AssertionError as error:
            error.add_note(f"random_case({seed}): {case.choices}")
            raise
    assert len(refused) <= CASES / 50, refused  # or refusing everything would pass
