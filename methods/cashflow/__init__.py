"""Cash-flow testing: interest-rate scenarios, a company's projection, and the distribution of its surplus."""

from methods.cashflow.interest.scenarios import Bootstrap, Deterministic, Historical, Lognormal, Nested, Stable
from methods.cashflow.mortality.basis import Basis
from methods.cashflow.mortality.improvement import FlatImprovement, SurfaceImprovement
from methods.cashflow.product import ledger, project
from methods.cashflow.products.annuitants import Annuitants
from methods.cashflow.products.deferred import Company

__all__ = [
    "Annuitants",
    "Basis",
    "Bootstrap",
    "Company",
    "Deterministic",
    "FlatImprovement",
    "Historical",
    "Lognormal",
    "Nested",
    "Stable",
    "SurfaceImprovement",
    "ledger",
    "project",
]
