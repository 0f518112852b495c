import pytest

from tests.jobs import run_study

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def result():
    return run_study("experiment=ostaszewski2000")


@pytest.mark.parametrize("table", ["table4", "table6"])
def test_the_bootstrap_matches_the_independent_reference(result, table):
    assert result.metrics[f"{table}_reference_gap"] <= 0.01
    assert result.metrics[f"{table}_reference_bound_gap"] <= 0.03


def test_kleins_table_is_not_rejected(result):
    assert min(result.metrics[f"table7_{model}_ks_p"] for model in ("lognormal", "stable")) > 0.05
    assert result.tables["comparison"].query("table == 'Table 7'").reproduces.all()


def test_tables_4_and_6_are_reported_as_not_reproducing(result):
    gaps = [result.metrics[f"table{number}{step}_gap"] for step in ("", "_scaled_month") for number in (4, 6)]
    assert gaps == pytest.approx([0.19, 0.38, 0.06, 0.14], abs=0.03)
    assert not result.tables["comparison"].query("item == 'all points'").reproduces.any()
    assert [(each.code, each[:7]) for each in result.warnings] == [
        ("paper_not_reproduced", f"Table {n}") for n in (4, 6)
    ]
