"""A study brings its own view: as a module beside the others, or as an outline in its result."""

import shutil

import pytest

import runner
from runner.report import registry, studies
from runner.report.page import write_report
from runner.result import Listing, Outline, Plot, Term
from tests.data import ROOT
from tests.reports import figures, words
from tests.sweeps import TOY, latest

OWN_STUDY = ["-cd", "my_conf", "study=survivors"]


def test_a_module_is_found_with_no_list_to_enter_it_in(tmp_path, monkeypatch):
    (tmp_path / "landscape.py").write_text(
        "from runner.report.view import View\nfrom runner.result import Outline, Term\n"
        "VIEW = View(Outline(title='Landscape', metrics={'height': Term('Height')}), marks=('fit', 'hills'))\n"
    )
    monkeypatch.setattr(studies, "__path__", [*studies.__path__, str(tmp_path)])
    monkeypatch.setattr(registry, "_modules", registry._modules.__wrapped__)
    assert registry.leading_metrics("landscape", "deviance") == ["deviance", "height"]
    # Under another name it is known by its tables, though one of them is named like a graduation's.
    assert registry.find_view("mine", tables=["fit", "hills"]).outline.title == "Landscape"
    assert registry.find_view("mine", tables=["fit"]).outline.title == "Graduation"


def test_an_outline_survives_its_file_and_a_damaged_one_is_none(tmp_path):
    plot = Plot(table="t", x="age", lines=("a",), log=True)
    parts = {"metrics": {"m": Term("M")}, "tables": {"t": Listing("T", ("a",))}, "plots": (plot,)}
    outline = Outline(**parts, has_best=False)
    (tmp_path / "view.json").write_bytes(outline.to_json().replace(b'"title"', b'"later_field": 1, "title"'))
    assert Outline.read(tmp_path) == outline
    (tmp_path / "view.json").write_text('{"metrics": 3}')
    assert Outline.read(tmp_path) is None


@pytest.mark.slow
def test_a_users_study_is_shown_by_its_outline_and_later_without_its_code(outputs, capsys):
    own = shutil.copytree(ROOT / "docs" / "examples" / "my_conf", outputs.parent / "my_conf")
    runner.run([*OWN_STUDY, "dataset.min_age=55,70"])
    assert "The median age at death runs from" in " ".join(capsys.readouterr().out.split())
    runner.run(OWN_STUDY)
    assert "Survivors by age (survivors.csv, 8 of 46 rows)" in capsys.readouterr().out
    folder = latest(outputs).path
    assert len(list(folder.glob("jobs/*/survivors.png"))) == 1
    shutil.rmtree(own)
    page = write_report(folder)
    for expected in ("Survivors: Ramsay (1991)", "Median age at death", "half of the lives", "Survivors by age"):
        assert expected in words(page)
    assert "Share still alive" in figures(page)[0]


@pytest.mark.slow
def test_a_study_with_no_view_shows_its_tables_and_metrics(outputs):
    jobs = runner.run([*TOY, "study.number=0,1,3"], quiet=True)
    folder = latest(outputs).path
    text = words(folder / "report.html")
    assert f"Recommendation Number {jobs['study.number'][jobs.draw.idxmin()]}." in text
    assert "curve.csv age rate 20.5" in text

    # A picture of its own is embedded, but no file from outside the job's folder is.
    (folder / "secret.png").write_bytes(b"secret")
    for job in (folder / "jobs").iterdir():
        (job / "own.png").write_bytes(b"own")
        (job / "view.json").write_bytes(Outline(images={"own.png": "Mine.", "../../secret.png": ""}).to_json())
    page = write_report(folder).read_text("utf-8")
    assert page.count("data:image/png") == page.count('data:image/png;base64,b3du" alt="Mine."') == 1
