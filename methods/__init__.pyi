from .closing import Closing
from .errors import (
    DataWarning,
    DegenerateFit,
    FitWarning,
    GraduationError,
    GraduationWarning,
    IntervalWarning,
    InvalidInput,
    NotApplicable,
    NotConverged,
    ProjectionWarning,
)
from .experience import Experience
from .fit import Fit
from .graduation import Graduation, graduate
from .graduators.auto import Auto
from .graduators.base import Graduator
from .graduators.kernel import Kernel
from .graduators.laws import (
    GM,
    Beard,
    Carriere,
    Gompertz,
    HeligmanPollard,
    Kannisto,
    Makeham,
    Perks,
    Siler,
    Thiele,
    Weibull,
)
from .graduators.mwa import MovingWeightedAverage
from .graduators.operational import Operational
from .graduators.polynomial import Polynomial
from .graduators.pspline import PSpline
from .graduators.spline import Spline
from .graduators.supersmoother import Supersmoother
from .graduators.whittaker import Whittaker
from .graduators.working import Working
from .notices import Notice
from .surfaces.classical.models import APC, CBD, LeeCarter
from .surfaces.projection import Projection
from .surfaces.results import SurfaceGraduation
from .surfaces.surface import Surface
from .validation.graduator_check import check_graduator

__all__ = [
    "APC",
    "CBD",
    "GM",
    "Auto",
    "Beard",
    "Carriere",
    "Closing",
    "DataWarning",
    "DegenerateFit",
    "Experience",
    "Fit",
    "FitWarning",
    "Gompertz",
    "Graduation",
    "GraduationError",
    "GraduationWarning",
    "Graduator",
    "HeligmanPollard",
    "IntervalWarning",
    "InvalidInput",
    "Kannisto",
    "Kernel",
    "LeeCarter",
    "Makeham",
    "MovingWeightedAverage",
    "NotApplicable",
    "NotConverged",
    "Notice",
    "Operational",
    "PSpline",
    "Perks",
    "Polynomial",
    "Projection",
    "ProjectionWarning",
    "Siler",
    "Spline",
    "Supersmoother",
    "Surface",
    "SurfaceGraduation",
    "Thiele",
    "Weibull",
    "Whittaker",
    "Working",
    "check_graduator",
    "graduate",
]
