"""A password that was typed without its quotes, or with the wrong ones, reaches no message."""

import pytest

import runner
from methods import InvalidInput
from runner.cli import main
from runner.storage.secrets import cut_passwords_refused, masked, masked_address

# Even the user is a loopback address, since an address that is cut short has its user where the host would be.
START, END = "postgresql://127.0.0.1:", "@127.0.0.1:9/runs"
URI = f"tracking.uri={START}"
BY_KEY = f"{URI}${{db.password}}{END}"
MISTYPED = [
    [f"{URI}hush"],
    [f"{URI}hush", f"hush{END}"],
    [f"{URI}hush", "hush", f"hush{END}"],
    [f"{URI}9", f"hush=hush{END}"],
    [f"{URI}9", f"--hush{END}"],
    [f"{URI}9", f"-chush{END}"],
    [f"{URI}hush@127.0.0.1", f"hush{END}"],
    [f"{URI}9/runs?password=hush", "hush"],
    [f"{URI}hush${{hush}}{END}"],
    [f"{URI}hush${{hush{END}"],
    [f"tracking.uri='{START}hush", f"hush{END}'"],
    [f"tracking.uri='{START}hush'hush{END}'"],
    [f"tracking={{uri:{START}hush(hush{END}}}"],
    [f"tracking.url={START}hush,hush{END}"],
    [f"--tracking.uri={START}hush{END}"],
    ["tracking.uri", f"{START}hush=hush{END}"],
    ["scheduler=tcp://127.0.0.1:hush", "hush@127.0.0.1:9"],
    ["+db.password=hush", "hush", BY_KEY],
    ["+db.password='hush", BY_KEY],
    ["+db.password=hush${hush}", BY_KEY],
]


@pytest.mark.parametrize("arguments", MISTYPED, ids=" ".join)
def test_a_run_is_refused_without_a_word_of_the_password(arguments, outputs, capsys):
    assert main([*arguments, "dry_run=true"]) == 2
    assert "hush" not in "".join(capsys.readouterr()).lower()
    with pytest.raises(InvalidInput) as refusal:
        runner.run([*arguments, "dry_run=true"])
    assert "hush" not in str(refusal.value).lower()


@pytest.mark.parametrize("command", [["ui"], ["upgrade"], ["log", "outputs"], ["--cfg", "job"]], ids=" ".join)
@pytest.mark.parametrize("arguments", MISTYPED[:5], ids=" ".join)
def test_so_is_every_other_command(command, arguments, outputs, capsys):
    assert main([*command, *arguments]) == 2
    printed = "".join(capsys.readouterr())
    assert "in the middle of a password" in printed
    assert "hush" not in printed


@pytest.mark.parametrize(
    "arguments",
    [
        [f"{URI}two words{END}", "-m", "seed=1,2"],
        ["tracking.uri=http://127.0.0.1:5000", "dataset.path=me@work/a.csv", "output_dir=me@work"],
        ["tracking.uri=http://[::1]:5000", "scheduler=tcp://127.0.0.1:${port}"],
        ["tracking={uri:'http://127.0.0.1:5000'}"],
        ["tracking.uri=http://${oc.env:HOST}:5000", "scheduler=tcp://${oc.env:HOST}:${oc.env:PORT}"],
        ["tracking.uri=postgresql://?host=127.0.0.1:9&host=127.0.0.1:10"],
        ["tracking.uri=mssql+pyodbc://?odbc_connect=Server=tcp:localhost"],
        ["tracking.uri=http://127.0.0.1:5000", "+owner=ann@work", "--config-name=me@work", "dataset={path:me@work}"],
        ["tracking.uri=databricks://scope:prefix"],
        ["ui", "tracking.uri=sqlite:///C:/runs/mlflow.db", "outputs"],
        ["ui", f"{URI}word{END}", "."],
    ],
    ids=" ".join,
)
def test_whole_addresses_pass(arguments):
    reached = False
    with cut_passwords_refused(arguments):
        reached = True
    assert reached


def test_an_address_may_take_its_host_from_the_environment(outputs, monkeypatch):
    monkeypatch.setenv("HOST", "127.0.0.1")
    assert main(["tracking.uri=http://${oc.env:HOST}:9", "output_dir=ann@work", "dry_run=true"]) == 0


def test_the_advice_for_a_comma_does_not_repeat_the_password(outputs, capsys):
    assert main(["+db.password=hush,hush", BY_KEY, "dry_run=true"]) == 2
    assert "db.password='***'" in capsys.readouterr().err


def test_an_address_that_a_file_cut_short_is_masked():
    """YAML ends a value at `` #``."""
    assert masked_address(f"{START}hush") == "postgresql://***"
    advice = "Use http://host:port for a server, or http://127.0.0.1:5000. It is at tcp://127.0.0.1:9: refused"
    assert masked(advice) == advice
