"""Invented sweeps whose answers are known, and ways to read what is drawn from them."""

import base64
import dataclasses
import html
import os
import re
import shutil
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd

from runner.report import findings
from runner.report.overview import Overview
from runner.storage.folder import Invocation, JobRecord, Manifest, read_record

HOSTILE = "<img src=x onerror=alert(1)></script>[red]$\\frac$ &amp; {{7*7}} \x1b[2J死"
_SCRATCH = tempfile.TemporaryDirectory()


def manifest(swept, ranking="cv_score", lower_is_better=True, **fields):
    usual = {"name": "test", "command": "python -m runner", "started": 0.0, "jobs": 0, "full_detail": False}
    usual |= {"data": [], "notes": [], "versions": {}, "tracking_uri": None, "experiment": "test"}
    return Manifest(swept=list(swept), ranking=ranking, lower_is_better=lower_is_better, **usual | fields)


def summary(swept, rows, path):
    """A summary with these columns in each row, and the rest filled in.

    A row with `warnings` (a list), an `error` or a null setting gets a record under `path`, since a summary cannot
    hold those whole. It is a copy of the job in the row's `folder`, if it names one.
    """
    usual = {"status": "finished", "error": None, "warnings": None, "warning_codes": None, "folder": "jobs/none"}
    invocation, whole = Invocation(path, manifest(swept)), []
    for job, given in enumerate(rows):
        settings = {key: given[key] for key in swept if key in given}
        row = {"job": job, "name": " ".join(f"{key}={value}" for key, value in settings.items())} | usual | given
        if row["warnings"] or row["error"] or None in settings.values():
            said = {"warnings": row["warnings"] or [], "error": row["error"] or "", "status": row["status"]}
            empty = JobRecord(key="", name="", started=0, seconds=0, settings=settings, data={}, files=[], **said)
            real = read_record(path / row["folder"])
            record = dataclasses.replace(real or empty, job=job, key="invented", name=row["name"], **said)
            if real:
                shutil.copytree(path / row["folder"], path / record.folder, copy_function=os.link)
            (path / record.folder).mkdir(parents=True, exist_ok=True)
            invocation.update_job(record)
            row |= {"folder": record.folder, "warnings": " | ".join(record.warnings) or None}
            row["warning_codes"] = " ".join(record.warning_codes) or None
        whole.append(row)
    return pd.DataFrame(whole)


def overview(swept, rows, **fields):
    """Of an invented summary, with no job's tables to read."""
    path = Path(tempfile.mkdtemp(dir=_SCRATCH.name))
    return Overview(Invocation(path, manifest(swept, **fields)), summary(swept, rows, path))


def with_losses(output_dir, jobs, unit="age", ranking="cv_score", study="graduation"):
    """The overview of a folder whose jobs are (settings, losses by unit). The setting ``data`` stands for a digest."""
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
    return Overview(invocation, invocation.summary())


def said(told):
    """Every sentence of a sweep's answers."""
    answers = [findings.answer(told.view, contest) for contest in told.contests]
    parts = [(a.headline, a.verdict, a.lead, a.alternative, *a.advice, *a.qualifications) for a in answers]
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
