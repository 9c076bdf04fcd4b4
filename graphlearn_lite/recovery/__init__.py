"""Recovery of Y: :func:`recover`, its result, and one module per method."""

from .api import METHODS, recover
from .bounds import cramer_rao_bound, estimate_noise
from .changes import find_changes
from .hidden import restore_hidden
from .magnitudes import from_magnitudes
from .result import Result

__all__ = ["METHODS", "Result", "cramer_rao_bound", "estimate_noise", "find_changes"]
__all__ += ["from_magnitudes", "recover", "restore_hidden"]
