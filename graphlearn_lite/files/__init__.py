"""Your own files: measurements in, a branch table out."""

from .branches import BranchTable, branch_table, read_candidates
from .measurements import Measurements, read_measurements, write_measurements
from .source import FileError

__all__ = ["BranchTable", "FileError", "Measurements", "branch_table", "read_candidates"]
__all__ += ["read_measurements", "write_measurements"]
