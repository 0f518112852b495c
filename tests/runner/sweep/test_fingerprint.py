"""The hashes that tell other code from ours."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from runner.config.sources.user_code import importable
from runner.sweep import fingerprint
from runner.sweep.fingerprint import OtherCode, check_code, module_digests, required_code
from tests.data import ROOT


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """A copy of the packages, standing for those of another machine."""
    for package in fingerprint.OWN_PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    fingerprint.source_digest()
    monkeypatch.setattr(fingerprint, "__file__", str(tmp_path / "runner/sweep/fingerprint.py"))
    return tmp_path


def test_the_digest_follows_code_and_data_and_nothing_else(installed):
    shutil.copytree(ROOT / "conf", installed / "runner/conf")
    (installed / "methods/.DS_Store").write_text("a file manager's")
    (installed / "methods/fit.py~").write_text("an editor's")
    windows = installed / "methods/fit.py"
    windows.write_bytes(windows.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    check_code(required_code({}, "same"))

    for name in ("methods/fit.py", "runner/studies/graduation.py", "runner/datasets/data/ramsay_1991.csv"):
        before = (installed / name).read_bytes()
        (installed / name).write_bytes(before + b"1")
        with pytest.raises(OtherCode, match="different code under the same version"):
            check_code(required_code({}, name))
        (installed / name).write_bytes(before)
    with pytest.raises(OtherCode, match="and not 99"):
        check_code(replace(required_code({}, "version"), version="99"))


def test_a_users_code_is_their_module_what_it_imports_beside_it_and_the_files_that_it_names(tmp_path):
    files = {
        "smoother.py": "import numpy\ndef solve():\n    from steps import weights\n",
        "steps/__init__.py": "",
        "steps/weights.py": "from pathlib import Path\nFILE = Path(__file__).parent / 'tables' / 'w.csv'\n",
        "steps/tables/w.csv": "1,2,1\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    with importable(tmp_path):
        seen = [module_digests(["smoother"])]
        assert list(seen[0]) == ["smoother", "steps"]
        check_code(required_code(seen[0], "first"))
        (tmp_path / "unrelated.py").write_text("")
        assert module_digests(["smoother"]) == seen[0]
        for name, text in files.items():
            Path(tmp_path, name).write_text(text + "# edited\n")
            assert module_digests(["smoother"]) not in seen
            seen.append(module_digests(["smoother"]))
        # Neither a worker whose files differ will do, nor one that loaded them before they were brought up to date.
        for digests in (seen[0], seen[-1]):
            with pytest.raises(OtherCode, match="your module smoother"):
                check_code(required_code(digests, "later"))


def test_a_module_that_is_sent_need_not_match_but_the_files_that_it_reads_must(tmp_path):
    (tmp_path / "sent.py").write_text("FILE = 'w.csv'")
    (tmp_path / "w.csv").write_text("1,2,1")
    with importable(tmp_path):
        required = required_code(module_digests(["sent"]), "sent", sent={"sent"})
        (tmp_path / "sent.py").write_text("")
        check_code(required)
        (tmp_path / "w.csv").write_text("1,3,1")
        with pytest.raises(OtherCode, match=r"w\.csv, which your own code reads"):
            check_code(replace(required, sweep="later"))
