"""What can and cannot be recovered: the book's bounds, each as a function.

Logarithms are natural. A bound refuses arguments outside its hypotheses with a ValueError that
names them. A bound on a probability lies in [0, 1], and is 0 (a lower bound) or 1 (an upper one)
where it says nothing. Names that begin with ``printed_`` are the paper's own formulas, several of
which are false; they are there to be compared with the truth, not to be relied on.
"""

from .counting import Counts, counting_bound, erdos_renyi_measurements, worst_case_measurements
from .decoder import DecoderTrials, OptimalDecoder
from .fano import (
    centred_signal_to_noise,
    erdos_renyi_converse,
    fano_bound,
    gaussian_converse,
    gaussian_information,
    necessary_measurements,
    signal_to_noise,
    weak_edge_error,
    worst_case_converse,
)
from .gaussian import cone_width, scheme_error_bound, sufficient_measurements, useful_from
from .isometry import (
    SampledBounds,
    least_singular_value,
    restricted_isometry_constant,
    sampled_bounds,
    spark,
    statistical_dimension,
    xi,
)
from .noisy import (
    NoisyGuarantee,
    noise_radius,
    noisy_guarantee,
    noisy_sufficient_measurements,
    singular_value_bounds,
)
from .printed import (
    Printed,
    printed_erdos_renyi_measurements,
    printed_erdos_renyi_sparsity,
    printed_erdos_renyi_threshold,
    printed_fano_bound,
    printed_gaussian_converse,
    printed_necessary_measurements,
    printed_noise_radius,
    printed_sufficient_measurements,
    printed_tree_sparsity,
)
from .scheme import printed_three_stage_error, three_stage_error, three_stage_failure
from .sparsity import degree_tail, degree_threshold, hub_law, hubs, sparsity_bound
from .threshold import hub_converse, threshold_measurements

# The imports above are the public names. tests/packaging/test_layout.py pins them.
__all__ = sorted(name for name, value in globals().items() if callable(value))
