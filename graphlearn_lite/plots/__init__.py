"""Pictures of networks, matrices and experiments.

Each function draws on the matplotlib axes that it is given, or on new ones, and shows nothing.
"""

from .curves import band, rate, study
from .matrices import matrix
from .networks import compare, layout, network
from .style import COLORS

__all__ = ["COLORS", "band", "compare", "layout", "matrix", "network", "rate", "study"]
