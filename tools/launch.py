"""A Sphinx extension for the ways to run a chapter: in the browser, elsewhere, or as a download."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from jinja2 import Template
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.util.display import progress_message

from . import notebooks
from .execute import computed_values
from .install import build_wheel
from .lite import site
from .repository import repository

COLAB_BRANCH = "colab-notebooks"  # Colab reads only from GitHub; the workflow fills this branch


def whole_book() -> bool:
    """Whether this build has the browser's site. That of one chapter saves the time."""
    return not os.environ.get("GRAPHLEARN_CHAPTER")


def services(chapter: str) -> dict[str, str]:
    """The chapter's address on Binder and on Colab, if the repository's is known."""
    if not (name := repository()):
        return {}
    file = f"{chapter}.ipynb"
    return {
        "Binder": f"https://mybinder.org/v2/gh/{name}/HEAD?urlpath=lab/tree/notebooks/{file}",
        "Colab": f"https://colab.research.google.com/github/{name}/blob/{COLAB_BRANCH}/{file}",
    }


def link_repository(app: Sphinx, config: Config) -> None:
    """Tell the theme where the sources are."""
    if name := repository():
        config.html_theme_options.update(
            repository_url=f"https://github.com/{name}", use_repository_button=True
        )


def offer_wheel(app: Sphinx) -> None:
    """Put the package's wheel at the top of the book, in place of any older one."""
    for old in Path(app.outdir).glob("*.whl"):
        old.unlink()
    build_wheel(Path(app.outdir))


def fill_in_routes(app: Sphinx, page: str, markdown: list[str]) -> None:
    """Let the page "Run this book" show the links that lead somewhere in this build."""
    if Path(page).name == "run":
        markdown[0] = Template(markdown[0], trim_blocks=True).render(
            wheel=_wheel(app), lite=whole_book(), repository=repository(), **services("welcome")
        )


def add_buttons(app: Sphinx, page: str, _: str, context: dict[str, Any], doctree: Any) -> None:
    """Add the page's notebook to its downloads, and the buttons that run it."""
    chapter = Path(page).name
    if doctree is None or not notebooks.has_code(chapter):
        return
    values = computed_values(app.env).get(chapter, [])
    notebooks.write(chapter, Path(app.outdir, "_sources", page).parent, alone=True, values=values)
    context["ipynb_source"] = f"{page}.ipynb"
    buttons = context["header_buttons"]
    if whole_book():
        address = f"{context['pathto']('lite/lab/index.html', 1)}?path={chapter}.ipynb"
        buttons.append(_button(address, "Run in your browser", "fa-play", "run-in-browser"))
    if links := [
        _button(address, f"Run on {name}", "fa-rocket", f"run-on-{name.lower()}")
        for name, address in services(chapter).items()
    ]:
        about = {"tooltip": "Run on Binder or Colab", "icon": "fas fa-rocket"}
        buttons.append({"type": "group", "buttons": links, "label": "launch-buttons", **about})


def wrap_downloads(app: Sphinx, failure: Exception | None) -> None:
    """Write each download as a script too: a page opened from disk can read no other file."""
    if failure:
        return
    for path in Path(app.outdir, "_sources").rglob("*"):
        if path.suffix in (".md", ".ipynb"):
            file = {"name": path.name, "text": path.read_text("utf-8"), "wheel": _wheel(app)}
            Path(f"{path}.js").write_text(f"saveDownload({json.dumps(file)});\n", "utf-8")


def build_site(app: Sphinx, env: BuildEnvironment, pages: list[str]) -> None:
    """Once the chapters have run, build the site that runs them in the browser.

    Sphinx has one core's worth of work left by then, so the two go on side by side.
    """
    if not whole_book():
        return
    chapters = {Path(page).name for page in env.found_docs}
    values = {name: v for name, v in computed_values(env).items() if name in chapters}
    building = ThreadPoolExecutor(1).submit(site.build, Path(app.outdir, "lite"), values)

    def wait(app: Sphinx, failure: Exception | None) -> None:
        with progress_message("building the site that runs the chapters in a browser"):
            building.result()

    app.connect("build-finished", wait, priority=900)


def _wheel(app: Sphinx) -> str:
    return next(Path(app.outdir).glob("*.whl")).name


def _button(address: str, text: str, icon: str, label: str) -> dict[str, str]:
    about = {"text": text, "tooltip": text, "icon": f"fas {icon}", "label": label}
    return {"type": "link", "url": address, **about}


def setup(app: Sphinx) -> dict[str, Any]:
    """Connect the hooks."""
    app.connect("config-inited", link_repository)
    app.connect("builder-inited", offer_wheel)
    app.connect("source-read", fill_in_routes)
    # After the theme has made its list of buttons (500), before it adds the downloads (501).
    app.connect("html-page-context", add_buttons, priority=500)
    app.connect("build-finished", wrap_downloads)
    app.connect("env-before-read-docs", build_site, priority=900)  # after tools.execute
    return {"parallel_read_safe": True}
