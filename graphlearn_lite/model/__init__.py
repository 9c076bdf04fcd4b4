"""The model ``A = B @ Y + Z``: random graphs, their matrices, measurements and error criteria."""

from .criteria import (
    parameter_error,
    parameters_correct,
    recovered,
    relative_error,
    topology_correct,
)
from .graphs import (
    ErdosRenyi,
    GraphDistribution,
    SpanningTrees,
    UniformGraphs,
    UniformTrees,
    chain,
    star,
)
from .matrices import (
    admittance_matrix,
    dc_matrix,
    graph_of,
    incidence_matrix,
    random_admittance,
    random_matrix,
)
from .measurements import (
    add_noise,
    gaussian_generator,
    measure,
    subtract_nominal,
    voltage_generator,
)

# The imports above are the public names. tests/packaging/test_layout.py pins them.
__all__ = sorted(name for name, value in globals().items() if callable(value))
