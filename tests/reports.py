"""Invented sweeps whose answers are known, and ways to read what is drawn from them."""

import base64
import html
import re
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd

from runner.report import findings
from runner.report.overview import Story
from runner.storage.folder import Invocation, JobRecord, Manifest

HOSTILE = "<img src=x onerror=alert(1)></script>[red]$\\frac$ &amp; {{7*7}} \x1b[2J死"


def manifest(swept, ranking="cv_score", lower_is_better=True, **fields):
    usual = {"name": "test", "command": "python -m runner", "started": 0.0, "jobs": 0, "full_detail": False}
    usual |= {"data": [], "notes": [], "versions": {}, "tracking_uri": None, "experiment": "test"}
    return Manifest(swept=list(swept), ranking=ranking, lower_is_better=lower_is_better, **usual | fields)


def summary(swept, rows):
    """A summary with these columns in each row, and the rest filled in."""
    usual = {"status": "finished", "error": None, "warnings": None, "folder": "jobs/none"}
    names = [" ".join(f"{key}={row[key]}" for key in swept if key in row) for row in rows]
    return pd.DataFrame([{"job": job, "name": names[job]} | usual | row for job, row in enumerate(rows)])


def story(swept, rows, **fields):
    """Of a summary alone, with no job's folder to read."""
    return Story(Invocation(Path("nowhere"), manifest(swept, **fields)), summary(swept, rows))


def with_losses(output_dir, jobs, unit="age", ranking="cv_score", study="graduation"):
    """The story of a folder whose jobs are (settings, losses by unit). The setting ``data`` stands for a digest."""
    swept = [key for key in jobs[0][0] if key not in ("data", "warnings")]
    invocation = Invocation.create(output_dir, manifest(swept, ranking, jobs=len(jobs)))
    for job, (settings, losses) in enumerate(jobs):
        table = pd.Series(losses, name=ranking).rename_axis(unit)
        usual = {"key": "k", "name": f"job{job}", "status": "finished", "started": 0, "seconds": 0, "files": []}
        warnings, settings = settings.get("warnings", []), {k: v for k, v in settings.items() if k != "warnings"}
        record = JobRecord(
            job=job,
            settings={"study": study, "seed": 0} | settings,
            metrics={ranking: table.mean()},
            data={"dataset": settings.get("data", "same")},
            tables=["losses"],
            warnings=warnings,
            **usual,
        )
        invocation.save_job(record, {"losses.csv": table.to_csv().encode()})
    return Story(invocation, invocation.summary())


def said(told):
    """Every sentence of a sweep's answers."""
    answers = [findings.answer(told.view, contest) for contest in told.contests]
    parts = [(a.headline, a.verdict, a.doubt, a.alternative, *a.qualifications) for a in answers]
    return " ".join(sentence for part in parts for sentence in part if sentence)


def words(page):
    """The text of a page, without its script and style."""
    body = re.sub(r"(?s)<(script|style).*?</\1>|<wbr>", "", page.read_text(encoding="utf-8"))
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def svg_words(svg):
    return [text.text.strip() for text in ElementTree.fromstring(svg).iterfind(".//{*}text") if text.text]


def figures(page):
    """The words in each of a page's figures."""
    found = re.findall(r'src="data:image/svg\+xml;base64,([^"]*)"', page.read_text(encoding="utf-8"))
    return [svg_words(base64.b64decode(content)) for content in found]
