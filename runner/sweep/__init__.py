"""Planning jobs, running them, keeping their results and resuming."""

from methods.errors import GraduationError

RESUME = "Finished jobs are kept: run the same command with resume=true for the rest."


class SweepStopped(GraduationError):
    """Something outside the jobs has gone wrong. It stops the sweep, and is never recorded as a job's failure."""


class NotAccepted(GraduationError):
    """Under ``warnings.strict``, a command has ended with warnings that are not accepted. All its results are kept."""
