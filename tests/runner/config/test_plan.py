import dataclasses

import pytest
import yaml
from hydra.types import RunMode
from omegaconf import OmegaConf

from methods import InvalidInput, Kernel, NotApplicable
from methods.settings import Settings
from runner.config.build import build, describe
from runner.config.compose import Composer
from runner.config.expand import OPTION_KEYS, expand, grid_points
from runner.config.options import Options
from runner.config.sources.builtin import CONF
from tests.sweeps import OWN, TOY, USER_CONF, plan, values
from tests.warned import refusal_of

AXES = ("method.kernel", "method.bandwidth", "method.estimator")


def test_the_top_level_yaml_holds_the_defaults_of_its_class():
    assert plan().options == Options()
    assert list(yaml.safe_load((CONF / "config.yaml").read_text()))[1:] == OPTION_KEYS


@pytest.mark.parametrize(
    "overrides",
    [
        [],
        ["study=surplus", "bootstrap=stationary", "dataset=treasury_1953"],
        ["experiment=reaches", "+method.reach=4", "~bootstrap.block_length", "++seed=3"],
        ["method=kernel", "method.candidates=[1,2]", "method.candidates.1=5", "dataset.standard={year:2020}"],
    ],
)
def test_composition_equals_hydras(overrides):
    composer = Composer(USER_CONF)
    stock = OmegaConf.to_container(composer.loader.load_configuration("config", overrides, RunMode.RUN))
    del stock["hydra"]
    for node in stock.values():
        if isinstance(node, dict):
            node.pop("grid", None)
    assert expand(composer, [*overrides], multirun=False).drafts[0].tree == stock


def test_a_bare_multirun_is_the_product_of_the_declared_grids():
    kernel, circular = (
        yaml.safe_load((CONF / name).read_text()) for name in ("method/kernel.yaml", "bootstrap/circular.yaml")
    )
    declared = {
        (name, width, estimator, length)
        for part in kernel["grid"]
        for name in part["kernel"]
        for width in part["bandwidth"]
        for estimator in part["estimator"]
        for length in circular["grid"]["block_length"]
    }
    found = values(plan("method=kernel", "-m", "bootstrap=circular"), *AXES, "bootstrap.block_length")
    assert set(found) == declared
    assert len(found) == len(declared)


@pytest.mark.parametrize("pin", ["method.bandwidth=2", "++method.bandwidth=2", "method={bandwidth:2}"])
def test_one_value_pins_an_axis_without_duplicates(pin):
    found = values(plan("-m", "method=kernel", pin), *AXES)
    assert sorted(found) == sorted(
        {(name, 2, estimator) for name, _, estimator in values(plan("-m", "method=kernel"), *AXES)}
    )


def test_pinning_the_kernel_keeps_the_bandwidths_declared_for_it():
    whole = values(plan("-m", "method=kernel"), *AXES)
    pinned = values(plan("-m", "method=kernel", "method.kernel=epanechnikov"), *AXES)
    assert pinned == [job for job in whole if job[0] == "epanechnikov"]


def test_a_name_that_no_product_declares_keeps_them_all():
    grid = [{"kind": ["a"], "size": [1]}, {"kind": ["b"], "size": [2]}]
    assert [point[0].value for point in grid_points("g", grid, {"g.kind": "c"})] == [1, 2]
    with pytest.raises(InvalidInput, match="grid is not valid"):
        grid_points("g", {"size": 3}, {})


def test_any_list_replaces_the_declared_grids():
    assert values(plan("method=kernel", "bootstrap=circular", "seed=0,1", "-m"), "seed") == [0, 1]
    assert len(plan("method=kernel", "bootstrap=circular").jobs) == 1


def test_an_experiment_sweeps_by_itself_and_the_user_replaces_one_axis():
    keys = ("method.reach", "seed")
    assert values(plan(*OWN, "experiment=reaches"), *keys) == [(2, 0), (2, 1), (3, 0), (3, 1)]
    assert values(plan(*OWN, "experiment=reaches", "-m", "++seed=7"), *keys) == [(2, 7), (3, 7)]
    assert values(plan(*OWN, "+experiment=reaches", "method.reach=4,5", "seed=0"), *keys) == [(4, 0), (5, 0)]
    assert set(values(plan(*OWN, "experiment=reaches", "bootstrap=wild"), "bootstrap")) == {"wild"}


def test_a_study_brings_defaults_and_the_users_choices_win():
    keys = ("dataset", "bootstrap", "bootstrap.block_length", "method")
    assert values(plan("study=surplus"), *keys) == [("treasury_1977", "circular", 6, None)]
    chosen = plan("dataset=treasury_1953", "bootstrap=stationary", "bootstrap.block_length=9", "study=surplus")
    assert values(chosen, *keys) == [("treasury_1953", "stationary", 9, None)]
    assert values(plan("study=surplus", "bootstrap=none"), "bootstrap.block_length") == [None]


def test_a_key_applies_to_the_options_that_have_it():
    planned = plan("bootstrap=wild,circular", "bootstrap.block_length=4,8", "-m")
    assert values(planned, "bootstrap", "bootstrap.block_length") == [("wild", None), ("circular", 4), ("circular", 8)]
    assert planned.notes == ["bootstrap.block_length does not apply to bootstrap=wild, run without it."]
    assert [job.name(planned.swept) for job in planned.jobs][:2] == [
        "bootstrap=wild",
        "bootstrap=circular bootstrap.block_length=4",
    ]


def test_interpolations_are_resolved_for_each_job():
    planned = plan("method=kernel", "+width=2,3", "method.bandwidth=${width}", "seed=${width}", "-m")
    assert values(planned, "method.bandwidth", "seed") == [(2, 2), (3, 3)]
    assert len({job.name(planned.swept) for job in planned.jobs}) == 2


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("method=kernal", r"Did you mean method=kernel\? Choose from: .*spline"),
        ("method=kernel method.bandwith=2", r"Did you mean method.bandwidth\? Choose from: .*estimator"),
        ("method=kernel +method.bandwith=2", "Did you mean method.bandwidth"),
        ("method=kernel ~method.bandwith", "Did you mean method.bandwidth"),
        ("method=kernel bandwidth=2", "Did you mean method.bandwidth"),
        ("method.bandwidth=2", "not a setting of method=auto"),
        ("metod=kernel", r"Did you mean method\?"),
        ("+sed=1", r"Did you mean seed\?"),
        ("tracking.detial=full", "Did you mean tracking.detail"),
        ("dataset=file dataset.pth=a.csv", "Did you mean dataset.path"),
        ("dataset.standard.colum=a", "Did you mean dataset.standard.column"),
        ("method=kernel method.bandwidth=1,2,-3 -m", "method.bandwidth=-3 is not valid"),
        ("method=kernel method.kernel=box", "one of normal, laplace"),
        ("seed=0,-1 -m", "seed=-1 is not valid"),
        ("workers=0", "workers=0 is not valid"),
        ("workers=1,2 -m", "cannot be swept"),
        ("workers=2 scheduler=tcp://127.0.0.1:1", "both set"),
        ("study=surplus method=kernel", "study=surplus does not use method"),
        ("scenarios.paths=1", "study=graduation does not use scenarios"),
        ("~method", "method has no _target_"),
        ("method._target_=nowhere.Thing", "cannot be imported"),
        ("method._target_=pathlib.Path", "not a settings class"),
        ("seed=${nothing}", "seed cannot be resolved"),
        ("hydra.job.chdir=true", "would have no effect"),
        ("hydra/launcher=nothing", "Choose from: basic"),
        ("dataset=ramsay,file dataset.path=absent.csv -m", "absent.csv"),
        ("seed=range(1000) method=kernel method.bandwidth=range(1,1001) -m", "limit of 100,000 jobs"),
        ("-cd absent", "no such folder"),
        ("--mutlirun", "Unrecognized"),
    ],
)
def test_a_mistake_anywhere_stops_the_whole_sweep(command, message):
    with pytest.raises(InvalidInput, match=message):
        plan(*command.split())


def test_a_combination_with_no_meaning_is_refused_alone_and_skipped_in_a_sweep():
    with pytest.raises(NotApplicable, match="spans the whole table"):
        plan(*OWN, "method=running_mean", "method.reach=30")
    assert [bool(job.refusal) for job in plan(*OWN, "method=running_mean", "-m").jobs] == [False, False, True]


@pytest.mark.parametrize(
    ("name", "text", "named"),
    [
        ("method/kernel", "_target_: methods.Kernel", ["built-in option's name"]),
        ("method/own", "_target_: methods.Kernel\nbandwith: 2", ["method.bandwidth", "bandwith"]),
        ("method/own", "_target_: methods.Kernel\nbandwidth: ???", ["method.bandwidth", "has no default"]),
        ("method/own", "_target_: [unclosed", ["cannot be composed"]),
        ("experiment/own", "# @package _global_\nsed: 1", ["seed"]),
        ("experiment/own", "# @package _global_\ncompany: {assets: 1}", ["does not use company"]),
    ],
)
def test_mistakes_in_a_users_yaml(tmp_path, name, text, named):
    (tmp_path / name).parent.mkdir()
    (tmp_path / f"{name}.yaml").write_text(text)
    with refusal_of(InvalidInput, *named):
        plan("-cd", str(tmp_path), name.replace("/", "="))


@dataclasses.dataclass(frozen=True, kw_only=True)
class Outer(Settings):
    plain: Kernel | None = None
    named: Settings | None = None


def test_nested_settings_build_from_mappings_and_targets():
    node = {"plain": {"bandwidth": 2}, "named": {"_target_": "methods.Kernel", "degree": 1}}
    built = build("outer", node, Outer)
    assert built == Outer(plain=Kernel(bandwidth=2), named=Kernel(degree=1))
    assert build("outer", describe(built, node), Outer) == built


def test_the_key_follows_config_data_code_and_version(tmp_path, monkeypatch):
    def key(*overrides):
        return plan(*overrides).jobs[0].key

    assert key("seed=0", "output_dir=elsewhere", "workers=2") == key() != key("seed=1")
    assert key("method=kernel", "method.bandwidth=2") == key("method=kernel", "method.bandwidth=2.0")

    path, keys = tmp_path / "deaths.csv", []
    for deaths in (5, 6):
        path.write_text("age,deaths,exposure\n" + "".join(f"{age},{deaths},100\n" for age in range(60, 70)))
        keys.append(key("dataset=file", f"dataset.path={path}"))
    (tmp_path / "method").mkdir()
    (tmp_path / "method/edited.yaml").write_text("_target_: edited.RunningMean")
    for comment in ("", "# edited"):
        (tmp_path / "edited.py").write_text((USER_CONF / "mine.py").read_text() + comment)
        keys.append(key("-cd", str(tmp_path), "method=edited"))
    keys.append(key(*TOY))
    monkeypatch.setattr("runner.sweep.jobs.versions", lambda: {"graduation-runner": "99"})
    assert len({*keys, key(*TOY)}) == 6


def test_one_value_for_a_node_of_keys_is_told_the_keys():
    with refusal_of(InvalidInput, "tracking.uri", "tracking.experiment", "tracking.detail"):
        plan("tracking=none")
