"""Hydra's flags, and the keys that Hydra's users are used to."""

import logging
import os
import shutil
import subprocess
import sys

import pytest
import yaml
from hydra.types import RunMode
from omegaconf import OmegaConf

from methods import InvalidInput
from runner.cli import main
from runner.config.compose import Composer
from runner.config.expand import expand
from runner.config.sources.builtin import CONF
from tests.sweeps import OWN, USER_CONF, plan, values
from tests.warned import refusal_of

EXTENDING = """
defaults: [config, _self_, {override method: kernel}, {override dataset: elt13}]
method: {bandwidth: "${width}"}
width: 3
seed: 5
"""


def printed(capsys, *arguments):
    assert main(list(map(str, arguments))) == 0, capsys.readouterr().err
    return capsys.readouterr().out


@pytest.mark.parametrize("flag", ["--config-path", "-cd"])
@pytest.mark.slow
def test_a_primary_config_of_ones_own_composes_as_in_hydra(tmp_path, flag):
    (tmp_path / "mine.yaml").write_text(EXTENDING)
    own = [flag, str(tmp_path), "--config-name", "mine"]
    keys = ("dataset", "method", "method.bandwidth", "seed")
    assert values(plan(*own), *keys) == [("elt13", "kernel", 3, 5)]
    assert values(plan(*own, "width=1,2", "-m", "dataset=ramsay"), "method.bandwidth") == [1, 2]
    assert values(plan(*own, "method=spline"), *keys) == [("elt13", "spline", None, 5)]
    assert set(values(plan(*own, "-m"), "method.bandwidth")) == {3}

    composer = Composer(**{"config_path" if flag != "-cd" else "config_dir": tmp_path}, config_name="mine.yaml")
    stock = OmegaConf.to_container(composer.loader.load_configuration("mine", ["seed=1"], RunMode.RUN))
    del stock["hydra"], stock["method"]["grid"]
    assert expand(composer, ["seed=1"], multirun=False).drafts[0].tree == stock


def test_a_copy_of_the_built_in_folder_takes_its_place(tmp_path, monkeypatch):
    folder = shutil.copytree(CONF, tmp_path / "conf")
    shutil.copytree(USER_CONF, folder, dirs_exist_ok=True)
    (folder / "method/kernel.yaml").write_text("_target_: methods.Kernel\nbandwidth: 7")
    monkeypatch.chdir(tmp_path)
    assert values(plan("-cp", "conf", "method=kernel"), "method.bandwidth") == [7]
    assert values(plan("-cp", "conf", "experiment=reaches", "seed=0"), "method.reach") == [2, 3]


@pytest.mark.slow
def test_a_primary_config_may_leave_out_the_experiment_and_bring_groups_and_a_search_path(tmp_path):
    groups = "dataset: ramsay, method: auto, bootstrap: default, interval: default, metrics: standard, closing: none"
    entries = ", ".join(f"{{{entry}}}" for entry in f"{groups}, export: none, study: graduation, site: a".split(", "))
    searchpath = f"hydra: {{searchpath: ['file://{USER_CONF}']}}"
    (tmp_path / "config.yaml").write_text(f"defaults: [{entries}, _self_]\nseed: ${{site.number}}\n{searchpath}")
    (tmp_path / "site").mkdir()
    for name, number in (("a", 1), ("b", 2)):
        (tmp_path / f"site/{name}.yaml").write_text(f"number: {number}")
    own = ["-cp", str(tmp_path)]
    assert values(plan(*own, "site=a,b", "-m"), "seed") == [1, 2]
    assert len(plan(*own, "+experiment=bandwidth_grid").jobs) == len(plan("experiment=bandwidth_grid").jobs)
    assert "running_mean" in Composer(config_path=tmp_path).options("method")


@pytest.mark.slow
def test_what_cfg_prints_runs_as_a_config(tmp_path, capsys):
    for command in (["method=kernel", "method.bandwidth=2", "dataset=elt13", "seed=3"], ["study=surplus"]):
        (tmp_path / "kept.yaml").write_text(printed(capsys, *command, "--cfg", "job"))
        assert plan("-cp", str(tmp_path), "-cn", "kept").jobs[0].key == plan(*command).jobs[0].key


def test_a_config_of_a_few_values_lies_over_the_defaults(tmp_path):
    (tmp_path / "config.yaml").write_text("seed: 4\nbootstrap: {replicates: 300}")
    planned = plan("-cp", str(tmp_path), "method=kernel")
    assert values(planned, "seed", "bootstrap.replicates", "dataset") == [(4, 300, "ramsay")]
    assert Composer(tmp_path).sources.warnings[0].code == "config_not_read"


@pytest.mark.parametrize(
    ("text", "flags", "named"),
    [
        ("seed: 1", "-cp {}", ["no config.yaml", "Choose from: mine"]),
        ("seed: 1", "-cp {} -cn mien", ["Did you mean mine"]),
        ("seed: 1", "-cp {}/mine.yaml", ["is a file", "--config-name mine"]),
        ("seed: 1", "-cp {}/absent", ["no such folder"]),
        ("seed: 1", "-cn mine", ["not built in"]),
        ("sed: 1", "-cp {} -cn mine", ["seed"]),
        ("defaults: [config, _self_]\nsed: 1", "-cp {} -cn mine", ["seed"]),
        ("defaults: [{method: kernel}]", "-cp {} -cn mine", ["study"]),
        ("defaults: [{method: kernal}]", "-cp {} -cn mine", ["cannot be composed"]),
        ("defaults: [mine, _self_]", "-cp {} -cn mine", ["leads back to its own file"]),
        ("seed: 1", "-cn {}/mine.yaml", ["takes no path", "--config-name mine"]),
        ("output_dir: ${hydra:runtime.cwd}", "-cp {} -cn mine", ["starts from the current folder"]),
        ("- 1", "-cp {} -cn mine", ["not a list"]),
        ("seed: [", "-cp {} -cn mine", ["cannot be read"]),
        ("seed: 1", "--package method", ["goes with --cfg"]),
        ("seed: 1", "--cfg job --info", ["only one"]),
        ("seed: 1", "--info default", ["invalid choice"]),
    ],
)
def test_mistakes_in_the_flags(tmp_path, text, flags, named):
    (tmp_path / "mine.yaml").write_text(text)
    with refusal_of(InvalidInput, *named):
        plan(*flags.format(tmp_path).split())


@pytest.mark.slow
def test_package_prints_one_part(capsys):
    shown = printed(capsys, "method=kernel", "method.bandwidth=2", "--cfg", "job", "--package", "method")
    assert shown.startswith("# @package method\n")
    assert yaml.safe_load(shown)["bandwidth"] == 2
    assert printed(capsys, "-c", "job", "-p", "interval.level") == "0.95\n"
    assert printed(capsys, "-c", "hydra", "-p", "hydra.run.dir", "hydra.run.dir=a${seed}", "--resolve") == "a0\n"
    assert printed(capsys, "experiment=compare", "-c", "all", "-p", "hydra.mode") == "MULTIRUN\n"
    assert main(["-c", "job", "-p", "metod"]) == 2
    assert "Did you mean method" in capsys.readouterr().err


@pytest.mark.slow
def test_info_is_hydras_own_and_shows_no_password(capsys):
    handlers = logging.getLogger().handlers[:]
    assert "| dataset/treasury_1977 " in printed(capsys, "--info", "defaults", "study=surplus")
    assert f"file://{USER_CONF}" in printed(capsys, *OWN, "-i", "searchpath")
    password = "tracking.uri=postgresql://me:" + "very secret " * 12 + "@127.0.0.1/runs"
    everything = printed(capsys, "--info", "method=kernel", "method.bandwidth=2,3", password)
    for expected in ("Installed Hydra Plugins", "Defaults Tree", "method: kernel", "bandwidth: 2"):
        assert expected in everything
    assert "secret" not in everything + printed(capsys, "--cfg", "all", password)
    assert logging.getLogger().handlers == handlers
    assert "hydra/launcher: basic" in printed(capsys, "--hydra-help")


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("graduation-runner method=ker", ["method=kernel"]),
        ("python3.11 -m runner method=kernel -m method.band", ["method.bandwidth="]),
        (f"graduation-runner -cd {USER_CONF} method=run", ["method=running_mean"]),
        ("graduation-runner seed=[ ", []),
        ("graduation-runner --con", []),
    ],
)
def test_completion_answers_the_shell(capsys, monkeypatch, line, expected):
    monkeypatch.setenv("COMP_LINE", line)
    assert printed(capsys, "-sc", "query=bash").split() == expected


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("bash") or sys.platform == "win32", reason="needs bash")
def test_completion_works_in_bash(tmp_path, capsys):
    command = tmp_path / "graduation-runner"
    command.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m runner "$@"\n')
    command.chmod(0o755)
    script = printed(capsys, "--shell-completion", "install=bash")
    script += 'complete -p graduation-runner; COMP_LINE="graduation-runner bootstrap=cir" COMP_CWORD=1\n'
    script += 'hydra_bash_completion; echo "${COMPREPLY[@]}"'
    environment = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    shown = subprocess.run(["bash", "-c", script], env=environment, capture_output=True, text=True, check=True)
    assert shown.stdout.split()[-2:] == ["graduation-runner", "bootstrap=circular"]
    assert main(["-sc", "install=dos"]) == main(["-sc"]) == 2


def test_environment_variables_take_the_type_of_their_key(monkeypatch):
    settings = {"seed": "7", "method": "kernel", "method.bandwidth": "2.5", "bootstrap.retune": "true"}
    settings |= {"study.ages": "[60.5,61]", "workers": "2", "output_dir": "2020", "tracking.uri": "http://127.0.0.1:1"}
    overrides = []
    for number, (key, text) in enumerate(settings.items()):
        monkeypatch.setenv(f"V{number}", text)
        overrides.append(f"{key}=${{oc.env:V{number}}}")
    planned = plan(*overrides, "interval.level=${oc.env:UNSET_LEVEL,0.9}")
    assert values(planned, *list(settings)[:5], "interval.level") == [(7, "kernel", 2.5, True, [60.5, 61], 0.9)]
    options = planned.options
    assert (options.workers, options.output_dir, options.tracking.uri) == (2, "2020", "http://127.0.0.1:1")
    with pytest.raises(InvalidInput, match="seed='kernel' is not valid"):
        plan("seed=${oc.env:V1}")
    with pytest.raises(InvalidInput, match="'UNSET_SEED' not found"):
        plan("seed=${oc.env:UNSET_SEED}")


def test_a_key_is_in_use_wherever_an_interpolation_reaches_it():
    assert values(plan("+n=3", "seed=${oc.select:n,1}"), "seed") == [3]
    with pytest.raises(InvalidInput, match=r"own\.b is not a key"):
        plan("+own.a=3", "+own.b=4", "seed=${own.a}")
