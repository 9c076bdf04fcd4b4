"""The book's Sphinx extension: folded cells, API sections and light pages. It loads the others."""

import gc
import os
import re
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from graphlearn_lite.plots.style import palette_png

from . import notebooks


class MembersFrom(SphinxDirective):
    """``.. members-from:: PACKAGE.MODULE`` documents what the package exports from the module."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        module = self.arguments[0]
        package = import_module(module.rpartition(".")[0])
        members = [getattr(package, name) for name in package.__all__]
        entries = [
            f".. autoclass:: {member.__name__}\n   :members:"
            if isinstance(member, type)
            else f".. autofunction:: {member.__name__}"
            for member in members
            if member.__module__ == module
        ]
        if not entries:
            raise self.error(f"{package.__name__} exports nothing from {module}")
        heading = f".. currentmodule:: {package.__name__}"
        return self.parse_text_to_nodes("\n\n".join([heading, *entries]))


def name_folded_cells(app: Sphinx, doctree: nodes.document) -> None:
    """Say on each folded cell what it holds."""
    for cell in doctree.findall(nodes.container):
        if cell.get("hide_mode"):
            tags = [name.removeprefix("tag_") for name in cell["classes"]]
            about = notebooks.contents(tags)
            cell["prompt_show"], cell["prompt_hide"] = f"Show {about}", f"Hide {about}"


def keep_punctuation_with_maths(app: Sphinx, doctree: nodes.document, page: str) -> None:
    """Tie each inline formula to the punctuation after it, which could otherwise begin a line."""
    for formula in list(doctree.findall(nodes.math)):
        text = formula.next_node(descend=False, siblings=True)
        if isinstance(text, nodes.Text) and (marks := re.match(r"[.,;:?)]+", text)):
            place = formula.parent.index(formula)
            tied = nodes.inline("", "", formula.deepcopy(), nodes.Text(marks[0]))
            tied["classes"].append("unbroken")
            formula.parent[place : place + 2] = [tied, nodes.Text(text[marks.end() :])]


def drop_thebe(app: Sphinx, page: str, _: str, context: dict[str, Any], doctree: Any) -> None:
    """Remove Thebe's scripts: the book does not use them, and they throw when loaded twice."""
    scripts = context.get("script_files", [])
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename}{s.attributes}".lower()]


def shrink_figures(app: Sphinx, failure: Exception | None) -> None:
    """Keep the pages light."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        paths = Path(app.outdir, "_images").glob("*.png")
        list(pool.map(lambda path: path.write_bytes(palette_png(path.read_bytes())), paths))


def setup(app: Sphinx) -> dict[str, Any]:
    """Connect the hooks."""
    # Sphinx makes millions of small objects. By default, a third of its time goes on collecting.
    gc.set_threshold(200_000)
    app.add_directive("members-from", MembersFrom)
    app.setup_extension("tools.execute")
    app.setup_extension("tools.launch")
    app.connect("doctree-read", name_folded_cells)
    app.connect("doctree-resolved", keep_punctuation_with_maths)
    app.connect("html-page-context", drop_thebe, priority=900)
    app.connect("build-finished", shrink_figures)
    if os.environ.get("GRAPHLEARN_CHAPTER"):
        app.setup_extension("tools.chapter")
    return {"parallel_read_safe": True}
