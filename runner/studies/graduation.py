"""``study=graduation``: one fit, its interval and the evidence asked for."""

import contextlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.columns import name_ages
from methods.diagnostics.expected_error import Judge, judge_of
from methods.diagnostics.measures import scored_rows, weighted_squares
from methods.diagnostics.tabulation import by_age, lives_and_amounts
from methods.errors import NotApplicable
from methods.experience import Experience
from methods.fit import Fit
from methods.graduation import Graduation, graduate
from methods.graduators.auto import Auto
from methods.graduators.grouped import splits_into_years, ungroup
from methods.life.infancy import A0
from methods.notices import key
from methods.resampling.registry import resolve
from methods.resampling.scheme import Scheme
from methods.resampling.schemes import NoBootstrap
from methods.sampling.correlated import correlation_of
from methods.settings import NonNegative
from methods.streams import stream
from methods.surfaces.surface import SURFACE_MODELS
from runner.datasets.loaded import LoadedSurface, Mortality
from runner.result import Result
from runner.studies.base import Setup, Spread, Study, in_turn
from runner.studies.evidence import Evidence

_ERROR_DECIMALS = 8
"""Enough to tell curves apart, at half the size of a file with every digit."""


@dataclass(frozen=True, kw_only=True)
class GraduationStudy(Study):
    """Graduate the data.

    Args:
        ages: Further ages at which to give rates.
    """

    name: ClassVar[str] = "graduation"
    uses: ClassVar[tuple[str, ...]] = ("dataset", "method", "bootstrap", "interval", "metrics", "closing", "export")

    ages: tuple[NonNegative, ...] | None = None

    def ranking(self, parts: Mapping[str, Any]) -> tuple[str, bool]:
        if parts["metrics"].holdout:
            return "holdout_score", True
        return ("cv_score" if isinstance(parts["method"], Auto) else "expected_error"), True

    def ranking_among(self, first: Setup, others: Iterable[Setup]) -> tuple[str, bool]:
        """``expected_error`` gives way where it cannot judge, or where the jobs' own values rest on two references.

        The report asks again once they have run: of each dataset, and with one reference's score for each curve.
        """
        ranking, data = self.ranking(first.parts), first.inputs["dataset"]
        if ranking[0] != "expected_error" or not isinstance(data, Mortality):
            return ranking
        correlated, share_the_data = _has_blocks(first), []
        for other in others:
            if isinstance(other.parts.get("method"), Auto) or _has_blocks(other) != correlated:
                return "cv_score", True
            share_the_data.append(other.inputs.get("dataset") is data)
        if share_the_data and all(share_the_data):
            judge = judge_of(data.experience, correlated=correlated)
            if judge is None or not judge.is_sound:
                return "cv_score", True
        return ranking

    def check_job(self, setup: Setup) -> None:
        age = np.union1d(graduated_ages(mortality_of(setup, self.name).experience), self.ages or ())
        closing = setup.parts.get("closing")
        added = 0 if closing is None else max(int(closing.last_age - age[-1]), 0)
        check_replicates(setup, age.size + added)

    def run(self, setup: Setup, spread: Spread = in_turn) -> Result:
        parts, data = setup.parts, mortality_of(setup, self.name)
        graduation = graduate(
            data.experience,
            parts["method"],
            bootstrap=parts["bootstrap"],
            interval=parts["interval"],
            ages=self.ages,
            closing=parts.get("closing"),
            seed=setup.seed,
            warn=False,
        )
        evidence = _CurveEvidence(graduation, data)
        wanted = parts["metrics"]
        if wanted.tests:
            evidence.add_tests()
        if wanted.bands:
            evidence.add_bands()
        if wanted.life_table:
            evidence.add_life_table(wanted.interest, wanted.a0, required=not wanted.tests)
        if wanted.holdout:
            evidence.add_holdout()
        evidence.warnings += graduation.warnings
        files = {}
        if (export := parts.get("export")) is not None:
            tests = evidence.tables.get("tests")
            if tests is None and data.experience.has_deaths:
                tests = graduation.tests()
            files = export.files(
                table=evidence.tables["fit"], tests=tests, **evidence.for_export(setup, graduation.chosen)
            )
        evidence.chosen |= {**graduation.chosen, "exposure_type": data.experience.exposure_type}
        if data.experience.has_deaths and "estimated_coverage" in evidence.metrics and graduation.reference:
            evidence.chosen["reference_overdispersion"] = graduation.reference.overdispersion
        judged = graduation.reference if "estimated_coverage" in evidence.metrics else graduation.judge
        if judged is not None and "correlation" in judged.fit.parameters:
            evidence.chosen["reference_correlation"] = correlation_of(judged.fit)
        return evidence.result(files)


def mortality_of(setup: Setup, study: str) -> Mortality:
    """The job's dataset, refused if it is not mortality data."""
    data = setup.inputs["dataset"]
    if isinstance(data, LoadedSurface):
        raise NotApplicable(
            f"study={study} needs rates by age alone, and {data.label} is a surface. Use {key('study')}=surface."
        )
    if (name := getattr(setup.parts.get("method"), "name", None)) in SURFACE_MODELS:
        raise NotApplicable(f"method={name} needs rates by age and year. Use it with {key('study')}=surface.")
    if not isinstance(data, Mortality):
        raise NotApplicable(
            f"study={study} needs deaths or rates by age, and {data.label} is a series of yields. "
            f"Use {key('study')}=surplus, or a {key('dataset')} such as ramsay."
        )
    return data


def check_replicates(setup: Setup, ages: int) -> None:
    """Refuse a job whose replicates, or posterior curves, would not fit in memory at so many ages."""
    parts = setup.parts
    with contextlib.suppress(NotApplicable):  # The job itself says why it is skipped.
        experience = setup.inputs["dataset"].experience
        scheme, _ = resolve(experience, parts["method"], parts["bootstrap"], parts["interval"])
        if not isinstance(scheme, NoBootstrap) or parts["metrics"].bands or parts["metrics"].life_table:
            scheme.check_size(ages)


def graduated_ages(experience: Experience) -> Floats:
    """The ages at which a graduation gives rates, before any are added."""
    return ungroup(experience).age if experience.grouped and splits_into_years(experience) else experience.age


def _has_blocks(setup: Setup) -> bool:
    scheme = setup.parts.get("bootstrap")
    return isinstance(scheme, Scheme) and scheme.keeps_correlation


def _losses(fit: Fit) -> pd.DataFrame:
    """The terms whose mean is ``cv_score``, by which jobs on the same data are compared in pairs."""
    experience = fit.experience
    losses = pd.DataFrame({"age": experience.age, "cv_score": weighted_squares(experience, fit.left_out)})
    return losses[scored_rows(experience)].reset_index(drop=True)


def _estimate_note(graduation: Graduation) -> str:
    if graduation.method.name == "auto" and graduation.interval.name == "posterior":
        return "estimated_coverage is no evidence here: it rests on method=auto, and so gives auto its nominal level."
    return "estimated_coverage and expected_interval_score are estimates that rest on the fit of method=auto."


class _CurveEvidence(Evidence):
    """Of a graduation by age."""

    def __init__(self, graduation: Graduation, data: Mortality) -> None:
        super().__init__()
        self.graduation, self.data = graduation, data
        fit, replicates = graduation.fit, graduation.replicates
        self.tables = {"fit": graduation.details.copy(), **fit.tables}
        self.tables |= replicates.tables if replicates else {}
        self.tables["losses"] = _losses(fit)
        if fit.experience.amounts:
            self.tables["lives_and_amounts"] = lives_and_amounts(fit)
        self.metrics = dict(graduation.metrics)
        self._note_blanks()
        self.notes += fit.notes
        if "estimated_coverage" in self.metrics:
            self.note("coverage_is_estimated", _estimate_note(graduation))
        self._add_errors(graduation.judge)
        if data.true_rate is not None:
            truth = pd.Series(data.true_rate, index=data.experience.age)
            self.tables["fit"]["true_rate"] = truth.reindex(fit.age).to_numpy()

    def add_tests(self) -> None:
        from methods.diagnostics.actuarial import actuarial_tests

        tests, bands = actuarial_tests(self.graduation.fit, stream(self.graduation.seed, "tests"))
        self.tables |= {"tests": tests, "age_bands": bands}
        for test in tests.itertuples():
            found = {f"{test.test}_statistic": test.statistic, f"{test.test}_p": test.p_value}
            self.metrics |= {key: float(value) for key, value in found.items() if np.isfinite(value)}
        self.metrics["tests_failed"] = float((tests.verdict == "fail").sum())

    def add_bands(self) -> None:
        if self.graduation.chosen["interval"] == "none":
            self.note("no_bands", "There are no bands, since there is no interval.")
            return
        band, prediction, table = self.graduation.band(), self.graduation.prediction(), self.tables["fit"]
        fit = self.graduation.fit
        for side in ("lower", "upper"):
            table[f"band_{side}"] = band[side]
            table[f"prediction_{side}"] = by_age(fit.experience, fit.age, prediction[side].to_numpy())

    def add_life_table(self, interest: float, a0: A0, *, required: bool) -> None:
        try:
            table = self.graduation.life_table(interest, a0=a0)
        except NotApplicable as reason:
            if required:
                raise
            self.note("no_life_table", f"There is no life table. {reason}", keys=reason.keys)
            return
        self.tables["life_table"] = table
        first = table.iloc[0]
        self.metrics |= {name: float(first[name]) for name in ("life_expectancy", "annuity", "assurance")}
        self.note(
            "life_values_basis",
            f"The metrics life_expectancy, annuity and assurance are for age {first.age:g}, up to age "
            f"{first.to_age:g}, at {100 * interest:g}% interest.",
        )

    def add_holdout(self) -> None:
        from methods.validation.holdout import holdout_losses

        experience = self.data.experience
        losses = pd.Series(holdout_losses(self.graduation.method, experience), index=experience.age)
        self.metrics |= {"holdout_score": float(losses.mean()), "holdout_score_se": float(losses.sem())}
        self.tables["losses"]["holdout_score"] = self.tables["losses"].age.map(losses)

    def _add_errors(self, judge: Judge | None) -> None:
        """The errors by which a sweep's curves are compared, and whether `auto` is fit to be their judge."""
        if judge is None:
            self.note(
                "metric_not_measured",
                "There is no expected_error. It needs a fit of method=auto, and a rate at every age with data.",
            )
            return
        self.tables["errors"] = pd.DataFrame({"error": self.graduation.errors.round(_ERROR_DECIMALS)})
        self.metrics["auto_can_judge"] = float(judge.is_sound)
        if isinstance(self.graduation.method, Auto):
            self.note("auto_judges_itself", "expected_error is no evidence here: it rests on method=auto.")
        elif judge.objections:
            ages = np.unique([age for notice in judge.objections for age in notice.ages])
            where = f" at {name_ages(ages)}" if ages.size else ""
            codes = ", ".join(notice.code for notice in judge.objections)
            outcome = "is less sure there" if judge.is_sound else "is no guide to the choice of a curve"
            text = f"expected_error rests on method=auto, which fails its own checks{where} ({codes}), so it {outcome}."
            self.note("judge_fails_checks", text, ages=ages)

    def _note_blanks(self) -> None:
        """What the rates are, and the reason for every blank in the table."""
        table, experience = self.graduation.table, self.graduation.fit.experience
        self.note_rate_type(experience.exposure_type)
        self.note_age_offset(experience.age_offset)
        if experience.grouped and experience.single_ages:
            text = f"From age {experience.age[-1]:g}, crude and residual are those of the whole open group."
            self.note("crude_by_group", text, ages=experience.age[-1:])
        elif experience.grouped:
            text = "The data are in age groups: crude and residual are those of the group that holds each age."
            self.note("crude_by_group", text)
        if (empty := table.age[table.crude.isna()].to_numpy()).size:
            text = f"There are no data at {name_ages(empty)}: crude is blank there, and the rate comes from other ages."
            self.note("crude_blank", text, ages=empty)
        if self.graduation.chosen["interval"] == "none":
            self.note("bounds_blank", "lower and upper are blank, since bootstrap=none makes no interval.")
