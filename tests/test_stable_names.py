"""What a release has named keeps its path, and the public names show their types."""

import dataclasses
import doctest
import importlib
import inspect
import re
import subprocess
import sys

import numpy as np
import pytest

import methods
import runner
from methods.resampling.scheme import Replicates
from tests.data import ROOT

RELEASED = {
    "methods": (
        "Auto Beard Carriere Closing DegenerateFit Experience Fit GM Gompertz Graduation GraduationError Graduator "
        "HeligmanPollard InvalidInput Kannisto Kernel Makeham MovingWeightedAverage NotApplicable NotConverged "
        "Operational PSpline Perks Polynomial Siler Spline Supersmoother Thiele Weibull Whittaker Working graduate "
        "APC CBD GraduationWarning LeeCarter Projection Surface SurfaceGraduation check_graduator"
    ),
    "methods.cashflow": (
        "Annuitants Basis Bootstrap Company Deterministic FlatImprovement Historical Lognormal Nested Stable "
        "ledger project"
    ),
    "methods.resampling.intervals": (
        "BC BCa Basic BootstrapInterval DefaultInterval Interval Normal Percentile PosteriorInterval StudentT "
        "Studentized TrimmedT Calibrated"
    ),
    "methods.resampling.lifetimes": "Lifetimes",
    "methods.resampling.scheme": "Replicates Scheme",
    "methods.resampling.schemes": (
        "BlockScheme Circular DefaultScheme MovingBlock NoBootstrap Normal Parametric Residual Stationary Wild"
    ),
    "methods.settings": "Count Fraction Level NonNegative Overdispersion Positive Range Settings Whole",
    "methods.validation.choice": "chances",
    "methods.validation.comparison": "compare_with_best",
    "runner": "load read_experience read_records read_surface run",
    "runner.datasets.builtin": "Builtin BuiltinYields",
    "runner.datasets.file": "File",
    "runner.datasets.invented_surfaces": "InventedSurface",
    "runner.datasets.records": "Records",
    "runner.datasets.yield_file": "YieldFile",
    "runner.export": "Export",
    "runner.result": "Listing Outline Plot Result Term",
    "runner.studies.actual_expected": "ActualExpectedStudy",
    "runner.studies.base": "Study in_turn",
    "runner.studies.coverage": "CoverageStudy",
    "runner.studies.graduation": "GraduationStudy",
    "runner.studies.metrics": "Metrics",
    "runner.studies.papers.bailey1994": "Bailey1994",
    "runner.studies.papers.carriere": "CarriereStudy",
    "runner.studies.papers.chan1989": "Chan1989",
    "runner.studies.papers.gavin1994": "Gavin1994",
    "runner.studies.papers.jones_pustell": "JonesPustell",
    "runner.studies.papers.ostaszewski2000": "Ostaszewski2000",
    "runner.studies.surface": "SurfaceStudy",
    "runner.studies.surplus": (
        "Annuitants BuiltinMortality ImprovementFile LapseFile MortalityFile MortalityRecords MortalityTable "
        "SurplusStudy"
    ),
}
PUBLIC = [f"{package.__name__}.{name}" for package in (methods, runner) for name in package.__all__]


@pytest.mark.parametrize("module", RELEASED)
def test_released_names_keep_their_paths(module):
    found = importlib.import_module(module)
    assert [name for name in RELEASED[module].split() if not hasattr(found, name)] == []


def test_every_import_and_target_that_users_are_shown_is_held():
    pages = [ROOT / "README.md", *(path for path in (ROOT / "docs").rglob("*") if path.suffix in (".md", ".py"))]
    manual = "\n".join(page.read_text(encoding="utf-8") for page in pages)
    imports = re.findall(r"^from ((?:methods|runner)\.[\w.]+) import (.+)", manual, re.MULTILINE)
    options = "\n".join(path.read_text(encoding="utf-8") for path in (ROOT / "conf").rglob("*.yaml"))
    targets = re.findall(r"_target_: (\w+\.[\w.]+)\.(\w+)", options)
    shown = {(module, name) for module, names in imports + targets for name in names.split(", ")}
    assert sorted(item for item in shown if item[1] not in RELEASED.get(item[0], "").split()) == []


def test_a_scheme_of_ones_own_can_make_replicates_from_rates():
    made = methods.graduate(runner.read_experience(ROOT / "docs/examples/deaths.csv"), "kernel", warn=False).replicates
    assert made.known_rates is None
    doubled = Replicates(fit=made.fit, scheme=made.scheme, crude=made.crude, rates=2 * made.rates)
    np.testing.assert_allclose(doubled.standard_error, 2 * made.standard_error)
    np.testing.assert_allclose(dataclasses.replace(made, rates=doubled.rates).values, 2 * made.fit.refit(made.crude))


def test_every_public_name_has_an_example():
    packages = {"methods": methods, "runner": runner}
    without = []
    for path in PUBLIC:
        package, name = path.split(".")
        docstring = inspect.cleandoc(getattr(packages[package], name).__doc__)
        if not doctest.DocTestParser().get_examples(docstring):
            without.append(path)
    assert without == []


def test_importing_the_packages_loads_nothing_heavy():
    script = "import sys, methods, runner; print(*{'numpy', 'pandas', 'hydra', 'mlflow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).strip() == ""


@pytest.mark.slow
def test_a_type_checker_sees_the_real_signatures(tmp_path):
    script = "\n".join(["import methods, runner", *(f"reveal_type({path})" for path in PUBLIC), "methods.graduat"])
    (tmp_path / "script.py").write_text(script)
    command = [sys.executable, "-m", "mypy", str(tmp_path / "script.py")]
    lines = subprocess.run(command, cwd=ROOT, text=True, capture_output=True, check=False).stdout.splitlines()
    revealed = [line for line in lines if "Revealed type" in line]
    assert len(revealed) == len(PUBLIC), lines
    assert [line for line in revealed if 'is "def (' not in line and 'is "Overload(' not in line] == []
    assert any('has no attribute "graduat"' in line for line in lines)
