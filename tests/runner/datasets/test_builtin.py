import dataclasses
import importlib

import numpy as np
import pytest
import yaml

from methods.errors import NotApplicable
from runner.datasets.builtin import Builtin, BuiltinYields
from runner.datasets.published_table import PublishedTable
from runner.datasets.rate_table import RateTable
from tests.data import ROOT
from tests.files import refused

STANDARD = str(ROOT / "docs" / "examples" / "standard.csv")


@pytest.mark.parametrize("path", sorted((ROOT / "conf" / "dataset").glob("*.yaml")), ids=lambda path: path.stem)
def test_each_yaml_lists_every_key_at_its_default(path):
    keys = yaml.safe_load(path.read_text())
    module, _, name = keys.pop("_target_").rpartition(".")
    cls = getattr(importlib.import_module(module), name)
    default = cls(**{key: keys[key] for key in keys.keys() & {"name"}})
    assert {cls(**keys)} == {default}
    assert keys == dataclasses.asdict(default)


def test_totals_are_those_of_the_papers():
    sample = Builtin(name="jones_pustell").load(0).experience
    assert (sample.deaths.sum(), sample.exposure.sum()) == (933, 185_500)
    ramsay = Builtin().load(0).experience
    assert np.average(ramsay.age, weights=ramsay.exposure) == pytest.approx(70.283, abs=5e-4)
    elt = Builtin(name="elt13").load(0).experience
    np.testing.assert_allclose(elt.weights, elt.exposure / (elt.standard * (1 - elt.standard)), rtol=1e-6)
    yields = BuiltinYields().load(0)
    assert (len(yields.months), yields.months[12], yields.percent[12]) == (168, "1978-01", 8.18)


def test_synthetic_deaths_follow_the_seed_and_not_the_age_range():
    whole, again, other = (Builtin(name="synthetic_assured").load(seed) for seed in (0, 0, 1))
    assert whole.digest == again.digest != other.digest
    assert "invented" in whole.summary
    part = Builtin(name="synthetic_assured", min_age=30).load(0)
    np.testing.assert_array_equal(part.experience.deaths, whole.experience.deaths[10:])
    np.testing.assert_allclose(part.true_rate, 1.53e-4 + 9.55e-6 * 1.1064**part.experience.age, rtol=1e-5)


def test_us1990_is_rates_alone_to_100():
    default = Builtin(name="us1990").load(0).experience
    assert (default.has_deaths, default.age[-1]) == (False, 100)
    assert Builtin(name="us1990", max_age=119).load(0).experience.age[-1] == 119


def test_published_tables_load_by_name():
    assert PublishedTable(name="chan_table2").load(0).mwssr[0] == 1.76817
    with refused("chan_table1"):
        PublishedTable(name="chan").load(0)


def test_a_standard_table_is_converted_to_match_the_data(read, write):
    standard = {"path": write("age,qx\n60,0.1\n61,0.2\n62,0.5\n63,1", "standard.csv")}
    rows = "age,deaths,exposure\n60,1,9\n61,2,9\n62,3,9\n"
    np.testing.assert_array_equal(read(rows, standard=standard).experience.standard, [0.1, 0.2, 0.5])
    central = read(rows, standard=standard, exposure_type="central")
    np.testing.assert_allclose(central.experience.standard, [0.10536052, 0.22314355, 0.69314718])
    assert "converted to m" in central.summary
    with refused("dataset.max_age=62"):
        read(rows + "63,1,9", standard=standard, exposure_type="central")
    with refused("dataset.standard.path", error=NotApplicable):
        read("age,deaths,exposure\n60-64,1,9\n65-69,2,9\n70-74,3,9", standard=standard)
    table = RateTable(path=write("age,mx\n100,0.69314718\n101,1\n102,2")).load(0)
    assert table.at([100], "initial") == pytest.approx([0.5])


def test_a_standard_table_must_cover_the_ages_and_replaces_chans_weights():
    with refused("2-19", "dataset.min_age", "dataset.max_age"):
        Builtin(name="elt13", standard={"path": STANDARD}).load(0)
    assert Builtin(name="elt13", min_age=20, standard={"path": STANDARD}).load(0).experience.weights is None


def test_messages_name_the_nested_key(write):
    path = write("age,male qx,female qx\n1,.1,.1\n2,.1,.1\n3,.1,.1")
    with refused("dataset.standard.sex=male"):
        Builtin(standard={"path": path}).load(0)
    with refused("standard.pth"):
        Builtin(standard={"pth": path})
