"""The shape of the package: what may import what, and what every public function documents."""

import ast
import inspect
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest

import graphlearn_lite as gl

PACKAGE = Path(gl.__file__).parent
CORE = ("api", "result", "estimate", "three_stage", "heuristic", "columnwise", "basis_pursuit")
CORE += ("least_squares", "vertex_cover", "_columns")
METHODS = {m: getattr(import_module(f"{gl.__name__}.recovery.{m}"), m) for m in gl.recovery.METHODS}
# These parts export whatever their __init__ imports, so a new public name must be added here too.
PUBLIC = {
    "model": """
        ErdosRenyi GraphDistribution SpanningTrees UniformGraphs UniformTrees add_noise
        admittance_matrix chain dc_matrix gaussian_generator graph_of incidence_matrix measure
        parameter_error parameters_correct random_admittance random_matrix recovered relative_error
        star subtract_nominal topology_correct voltage_generator
    """,
    "theory": """
        Counts DecoderTrials NoisyGuarantee OptimalDecoder Printed SampledBounds
        centred_signal_to_noise cone_width counting_bound degree_tail degree_threshold
        erdos_renyi_converse erdos_renyi_measurements fano_bound gaussian_converse
        gaussian_information hub_converse hub_law hubs least_singular_value necessary_measurements
        noise_radius noisy_guarantee noisy_sufficient_measurements printed_erdos_renyi_measurements
        printed_erdos_renyi_sparsity printed_erdos_renyi_threshold printed_fano_bound
        printed_gaussian_converse printed_necessary_measurements printed_noise_radius
        printed_sufficient_measurements printed_three_stage_error printed_tree_sparsity
        restricted_isometry_constant sampled_bounds scheme_error_bound signal_to_noise
        singular_value_bounds spark sparsity_bound statistical_dimension sufficient_measurements
        three_stage_error three_stage_failure threshold_measurements useful_from weak_edge_error
        worst_case_converse worst_case_measurements xi
    """,
}


def imports(file):
    """The names that a file imports from the package when it runs, as tuples below its root."""
    home = ".".join(file.relative_to(PACKAGE.parent).parts[:-1])
    tree = ast.parse(file.read_text("utf-8"))
    for block in tree.body:
        if not (isinstance(block, ast.If) and "TYPE_CHECKING" in ast.unparse(block.test)):
            for node in ast.walk(block):
                if isinstance(node, ast.ImportFrom) and node.level:
                    base = resolve_name("." * node.level + (node.module or ""), home)
                    yield from (tuple(f"{base}.{x.name}".split(".")[1:]) for x in node.names)


def test_no_part_imports_the_private_modules_of_another():
    found = [
        (file.name, name)
        for file in PACKAGE.rglob("*.py")
        for name in imports(file)
        if name[0] != file.relative_to(PACKAGE).parts[0] and (PACKAGE / name[0]).is_dir()
        if any(word.startswith("_") for word in name)
    ]
    assert found == []


def test_the_core_reaches_the_rest_only_through_the_solvers_and_the_verdict():
    files = [PACKAGE / "recovery" / f"{name}.py" for name in CORE]
    files += [*PACKAGE.glob("model/*.py"), *PACKAGE.glob("theory/*.py")]
    used = {name for file in files for name in imports(file)}
    assert {name[0] for name in used} <= {"_checks", "model", "theory", "solvers", "recovery"}
    beyond = {name[1:3] for name in used if name[0] == "recovery" and name[1] not in CORE}
    assert beyond == {("_trust", "verdict")}


def test_recovery_has_few_files_at_its_top():
    assert len(list(PACKAGE.glob("recovery/*.py"))) <= 20


@pytest.mark.parametrize("part", PUBLIC)
def test_no_name_becomes_public_by_accident(part):
    assert getattr(gl, part).__all__ == PUBLIC[part].split()


def public_functions():
    parts = [part for name in gl.__all__ if inspect.ismodule(part := getattr(gl, name))]
    found = [getattr(part, name) for part in parts for name in part.__all__]
    return [*filter(inspect.isfunction, found), *METHODS.values()]


@pytest.mark.parametrize("function", public_functions(), ids=lambda function: function.__name__)
def test_a_public_function_is_documented(function):
    text = inspect.getdoc(function)
    assert "Returns\n---" in text and "Examples\n---" in text and ">>>" in text
    described = text.partition("Parameters\n---")[2].partition("Returns\n---")[0]
    assert [name for name in inspect.signature(function).parameters if name not in described] == []


def test_the_help_of_recover_names_every_method_with_its_options():
    for name, function in METHODS.items():
        (line,) = [line for line in gl.recover.__doc__.splitlines() if f'``"{name}"``' in line]
        options = set(inspect.signature(function).parameters) - {"A", "B", "candidates"}
        assert all(option in line and f"``{option}``" in gl.recover.__doc__ for option in options)
