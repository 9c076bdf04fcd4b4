"""Power grids: test cases, their admittance and DC matrices, and simulated measurements."""

from ._tables import CaseError
from .case import Case
from .library import case_names, load_case
from .power_flow import PowerFlowError
from .profile import load_profile
from .snapshots import dc_data, metered_data, power_flow_data
from .synthetic import radial_feeder, with_loads_everywhere

__all__ = ["Case", "CaseError", "PowerFlowError", "case_names", "dc_data", "load_case"]
__all__ += ["load_profile", "metered_data", "power_flow_data", "radial_feeder"]
__all__ += ["with_loads_everywhere"]
