from .api import load, run
from .datasets.from_python import read_experience, read_records, read_surface

__all__ = ["load", "read_experience", "read_records", "read_surface", "run"]
