import shlex

import pytest
from hypothesis import given
from hypothesis import strategies as st

from runner.storage.secrets import masked, masked_address, masked_command

# Every character with a meaning in an address, to Hydra or to a shell, between two halves that must not be seen.
passwords = st.text(" @:/?#&;=%'\"\\,[]{}()$*é", max_size=6).map(lambda middle: f"hush{middle}hush")


@pytest.mark.parametrize("mask", [masked, masked_address])
@pytest.mark.parametrize(
    ("address", "expected"),
    [
        ("postgresql://me:p@ss/word@db:5432/runs", "postgresql://***@db:5432/runs"),
        ("postgresql://me:two words@db/runs?sslmode=require", "postgresql://***@db/runs?sslmode=require"),
        ("postgresql://db/runs?password=two words", "postgresql://db/runs?password=***"),
        ("postgresql://db/runs?password=a@b", "postgresql://***"),
        ("mssql+pyodbc:///?odbc_connect=UID%3Dme%3BPWD%3Dx", "mssql+pyodbc:///?odbc_connect=***"),
        ("https://host/?user=me&Password=x&api_key=y", "https://host/?user=me&Password=***&api_key=***"),
        ("sqlite:////home/me@work/mlflow.db", "sqlite:////home/me@work/mlflow.db"),
        ("http://127.0.0.1:5000", "http://127.0.0.1:5000"),
    ],
)
def test_credentials_are_masked_and_the_rest_is_kept(mask, address, expected):
    assert mask(address) == mask(expected) == expected


def test_prose_keeps_its_words():
    text = "to https://token@one failed, as did 'https://me:a b@two'\nask me@work\n"
    assert masked(text) == "to https://***@one failed, as did 'https://***@two'\nask me@work\n"


def test_a_command_keeps_its_other_arguments():
    command = shlex.join(["python", "tracking.uri='http://me:a b@host'", "dataset.path=me@work/a b.csv"])
    assert shlex.split(masked_command(command))[1:] == [
        "tracking.uri='http://***@host'",
        "dataset.path=me@work/a b.csv",
    ]


@given(passwords, st.sampled_from(["", "'", '"']))
def test_no_password_survives_whatever_it_is_made_of(password, quote):
    address = f"postgresql://me:{password}@db/runs"
    command = shlex.join(["python", "-m", "runner", f"++tracking.uri={quote}{address}{quote}", "seed=1"])
    assert "hush" not in masked_address(address) + masked_command(command)
    assert masked_command(command).endswith(" seed=1")
