import shlex

import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given
from hypothesis import strategies as st

from methods import InvalidInput
from runner.config.overrides import Assignment, parse
from tests.sweeps import TOY, plan, values
from tests.warned import refusal_of

PARSER = OverridesParser.create()


@pytest.mark.parametrize(
    ("argument", "expected"),
    [
        ("dataset.path=my data/deaths 2020.csv", ["my data/deaths 2020.csv"]),
        ("dataset.path=décès (copie).csv", ["décès (copie).csv"]),
        (r"dataset.path=\\server\share\new table.csv", [r"\\server\share\new table.csv"]),
        (r"dataset.standard.path=C:\tables\[2020]\a=b.csv", [r"C:\tables\[2020]\a=b.csv"]),
        ("dataset.path=2020", ["2020"]),
        ("dataset.path=é.csv,b.csv", ["é.csv", "b.csv"]),
        ("dataset.path='a, b.csv'", ["a, b.csv"]),
        ("dataset.path=null", [None]),
        ("output_dir=résultats, 2030", ["résultats, 2030"]),
        ("tracking.uri=https://host/path?a=1&b=2", ["https://host/path?a=1&b=2"]),
        ("dataset.columns.deaths=D(x)", ["D(x)"]),
        ("dataset.columns.deaths=D(x,t),Décès", ["D(x,t)", "Décès"]),
        ("dataset.decimal=,", [","]),
        ("dataset.year=[2010,2011]", [[2010, 2011]]),
        ("method.bandwidth=cv,2,2.5", ["cv", 2, 2.5]),
    ],
)
def test_awkward_values_arrive_whole(argument, expected):
    axis = parse(argument, PARSER)
    assert list(axis.values) == expected
    assert parse(axis.text, PARSER).values == axis.values


@given(
    st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text("aé\\'\", =()[]{}1"),
        lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from("xyz"), inner, max_size=2),
        max_leaves=5,
    )
)
def test_hydra_reads_back_what_is_spelt(value):
    assert PARSER.parse_override(str(Assignment("key", value))).value() == value


def test_a_file_with_a_comma_in_its_name_is_read(tmp_path):
    path = tmp_path / "décès, hommes (2020).csv"
    path.write_text("age,D(x),exposure\n" + "".join(f"{age},{age - 50},1000\n" for age in range(60, 70)))
    planned = plan("dataset=file", f"dataset.path={path}", "dataset.columns.deaths=D(x)")
    assert planned.jobs[0].data[0].experience.deaths.sum() == 145


def test_the_quoting_in_the_message_works():
    with refusal_of(InvalidInput, "study.label") as refusal:
        plan(*TOY, "study.label=Deaths, it's total")
    (suggested,) = shlex.split(str(refusal.value).split("quote it: ")[1].removesuffix("."))
    assert values(plan(*TOY, suggested), "study.label") == ["Deaths, it's total"]


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("data.csv", "in quotes"),
        ("seed=range(1,", "cannot be read"),
        ("seed=range(3,3)", "no values"),
        ("seed=range(1000000000000)", "limit of 100,000 jobs"),
    ],
)
def test_refusals(argument, message):
    with pytest.raises(InvalidInput, match=message):
        parse(argument, PARSER)


def test_an_interval_is_refused_outside_a_search():
    with pytest.raises(InvalidInput, match=r"interval\(0,1\).*hydra/sweeper=optuna"):
        plan(*TOY, "seed=interval(0,1)")
