"""A Sphinx extension that runs the chapters side by side, before Sphinx reads them.

MyST-NB runs one chapter at a time, as it renders it. Here each runs ahead in a kernel of its own,
with its ``{eval}`` expressions in their places between the cells, and MyST-NB is then handed the
outputs. They are held in memory, for this build only.
"""

import asyncio
import os
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import joblib
import myst_nb.sphinx_
import psutil
from jupyter_client.manager import AsyncKernelManager
from myst_nb.core.execute import ExecutionError, NotebookClientBase
from myst_nb.core.execute.inline import ModifiedNotebookClient
from myst_nb.core.read import read_myst_markdown_notebook
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

from .labels import source
from .notebooks import EVAL, has_code, prose

# These start first, so that no core is left with a long chapter at the end. It is only an order.
SLOWEST = ["experiments", "noise", "paper-experiments", "peeling"]
REPORT_EVERY = 30  # seconds
# The chapters and their workers fill the cores already, so threads inside BLAS only get in the way.
ENVIRONMENT = {"GRAPHLEARN_BUILD": "1", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
# The C library of Linux should keep the memory of a freed work array for the next one.
ENVIRONMENT |= {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**26)}

log = logging.getLogger(__name__)


class Run:
    """One execution of a chapter."""

    def __init__(self, chapter: str, markdown: str) -> None:
        self.chapter = chapter
        self.notebook = read_myst_markdown_notebook(markdown)
        # The outputs of each expression, by the index of the last code cell before it and its text.
        self.computed: list[tuple[tuple[int, str], list[Any]]] = []
        self.cells_begun = 0
        self.peak_memory = 0

    async def execute(self, timeout: int) -> None:
        """Run every cell and every expression in order, in an empty folder."""
        log.info(f"{self.chapter}: started")
        began = time.monotonic()
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as sockets:
            # Over TCP, kernels that start together can be given the same port.
            private = {"transport": "ipc", "ip": f"{sockets}/k"} if os.name == "posix" else {}
            manager = AsyncKernelManager(kernel_name="python3", **private)
            await manager.start_kernel(
                extra_arguments=["--HistoryManager.hist_file=:memory:"],
                cwd=folder,
                env={**os.environ, **ENVIRONMENT},
            )
            kernel = manager.client()
            kernel.start_channels()
            process = psutil.Process(manager.provisioner.pid)  # type: ignore[union-attr]
            watch = asyncio.create_task(self._watch(process, began))
            try:
                await kernel.wait_for_ready(timeout)
                client = ModifiedNotebookClient(self.notebook, manager, timeout=timeout)
                client.kc, client.record_timing, kernel.allow_stdin = kernel, False, False
                about = await kernel.kernel_info(reply=True)
                self.notebook.metadata.language_info = about["content"]["language_info"]
                await self._run_cells(client)
            finally:
                watch.cancel()
                kernel.stop_channels()
                await manager.shutdown_kernel()
        seconds, megabytes = time.monotonic() - began, self.peak_memory / 1e6
        log.info(f"{self.chapter}: done in {seconds:.0f} s, with at most {megabytes:.0f} MB")

    def values(self) -> list[str]:
        """The computed numbers as the text prints them, in order."""
        texts = [
            outputs[-1].get("data", {}).get("text/plain", "…") if outputs else "…"
            for _, outputs in self.computed
        ]
        return [text.strip("'\"") for text in texts]

    async def _run_cells(self, client: ModifiedNotebookClient) -> None:
        last = -1
        for index, cell in enumerate(self.notebook.cells):
            if cell.cell_type == "code":
                self.cells_begun += 1
                await client.async_execute_cell(cell, index, execution_count=self.cells_begun)
                last = index
            for expression in EVAL.findall(prose(cell)):
                outputs = await client.async_eval_expression(expression.replace("\n", " "))
                self.computed.append(((last, "".join(expression.split())), outputs))

    async def _watch(self, kernel: psutil.Process, began: float) -> None:
        """Follow the memory of the kernel and its workers, and say now and then where it is."""
        total, reports = sum(cell.cell_type == "code" for cell in self.notebook.cells), 1
        while True:
            with suppress(psutil.NoSuchProcess):
                family = [kernel, *kernel.children(recursive=True)]
                self.peak_memory = max(self.peak_memory, sum(p.memory_info().rss for p in family))
            if (seconds := time.monotonic() - began) > reports * REPORT_EVERY:
                log.info(f"{self.chapter}: cell {self.cells_begun} of {total}, {seconds:.0f} s")
                reports += 1
            await asyncio.sleep(0.25)


class Replay(NotebookClientBase):
    """Answers MyST-NB, as it renders a chapter, from that chapter's run."""

    def start_client(self) -> None:
        self.run: Run = self._kwargs["run"]
        self.last = -1
        self.notebook.metadata.language_info = self.run.notebook.metadata.language_info
        for cell, executed in zip(self.notebook.cells, self.run.notebook.cells, strict=True):
            if cell.cell_type == "code":
                cell.update(outputs=executed.outputs, execution_count=executed.execution_count)

    def code_cell_outputs(self, cell_index: int) -> Any:
        self.last = cell_index
        return super().code_cell_outputs(cell_index)

    def eval_variable(self, name: str) -> list[Any]:
        try:
            return dict(self.run.computed)[self.last, "".join(name.split())]
        except KeyError:
            where = f"{self.run.chapter}: {name!r}"
            raise ExecutionError(f"{where} must be an {{eval}} role, in text or caption") from None


async def side_by_side(runs: list[Run], lanes: int, timeout: int) -> None:
    """Execute the runs in this order, so many at a time. One that fails does not stop the rest."""
    free, failed = asyncio.Semaphore(lanes), []

    async def in_turn(run: Run) -> None:
        async with free:
            try:
                await run.execute(timeout)
            except Exception as error:
                report = f"{run.chapter}: FAILED in code cell {run.cells_begun}"
                log.info(report)  # Sphinx holds errors back until every chapter is done
                log.error(f"{report}\n{error}")
                failed.append(run.chapter)

    await asyncio.gather(*map(in_turn, runs))
    if failed:
        raise ExecutionError(f"these chapters failed, as shown above: {', '.join(failed)}")


def longest_first(chapters: list[str]) -> list[str]:
    """The slowest chapters, and then the others by the length of their text."""
    others = sorted(set(chapters) - set(SLOWEST), key=lambda chapter: -len(source(chapter)))
    return [chapter for chapter in SLOWEST if chapter in chapters] + others


def run_ahead(app: Sphinx, env: BuildEnvironment, pages: list[str]) -> None:
    """Run the chapters that Sphinx is about to read, and make MyST-NB replay them."""
    chapters = longest_first(list(filter(has_code, (Path(page).name for page in pages))))
    runs = {chapter: Run(chapter, source(chapter)) for chapter in chapters}
    lanes, timeout = joblib.cpu_count(), app.config.nb_execution_timeout
    began = time.monotonic()
    log.info(f"\nchapters to run: {len(runs)}, up to {lanes} at a time")
    asyncio.run(side_by_side(list(runs.values()), lanes, timeout))
    log.info(f"all chapters done in {time.monotonic() - began:.0f} s")
    for chapter, run in runs.items():
        computed_values(env)[chapter] = run.values()

    def replay(notebook: Any, path: str, config: Any, logger: Any, _: Any) -> NotebookClientBase:
        run = runs.get(Path(path).stem)
        client = Replay if run else NotebookClientBase
        return client(notebook, Path(path), config, logger, run=run)

    myst_nb.sphinx_.create_client = replay


def computed_values(env: BuildEnvironment) -> dict[str, list[str]]:
    """The numbers in each chapter's text, for its notebook to show until it is run."""
    return vars(env).setdefault("computed_values", {})


def setup(app: Sphinx) -> dict[str, Any]:
    """Connect the hook."""
    app.connect("env-before-read-docs", run_ahead)
    return {"parallel_read_safe": True}
