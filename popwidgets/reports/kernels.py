"""Kernels of this very Python, whichever one the user's Jupyter knows as "python3"."""

import logging
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from queue import SimpleQueue
from typing import Any, TypeVar

from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbformat import NotebookNode

from popwidgets.common.resources import NOTEBOOKS
from popwidgets.errors import DataError

T = TypeVar("T")
_ENGINE = "popwidgets"
_OURS = ("DataError", "ConvergenceError", "NotAvailable")
_DIED = "Python stopped while it ran the notebook, perhaps for want of memory."
# This runs before each notebook, so that nothing of the last is left: no variable, no environment,
# and no numbering of cells.
_AFRESH = """
import os
os.environ.clear()
os.environ.update({environment!r})
os.chdir({folder!r})
get_ipython().reset(new_session=True)
"""


class OwnPython(KernelSpecManager):
    """Knows one kernel, which runs the interpreter that is running now."""

    def find_kernel_specs(self) -> dict[str, str]:
        return {"python3": ""}

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        launch = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        quietly = ["--log-level=ERROR", "--HistoryManager.hist_file=:memory:"]
        return KernelSpec(
            argv=[*launch, *quietly],
            env={"PYDEVD_DISABLE_FILE_VALIDATION": "1"},  # or the debugger prints a warning
            display_name="Python 3",
            language="python",
        )


class Kernel:
    """Runs notebooks one after another, so that Python and its libraries are loaded only once.

    It starts with the first, and again if one has killed it. All its work is in a thread of its
    own, which Ctrl-C does not reach, so the caller can stop it in good order. The caller's folder
    and environment are never changed, as a panel writes its report while the user's cells run.
    """

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._manager: Any = None
        self._client: Any = None
        self._is_stopped = threading.Event()

    def __enter__(self) -> "Kernel":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is not None:
            self.stop()
        self._thread.submit(self._shut_down)
        self._thread.shutdown()

    @property
    def is_stopped(self) -> bool:
        return self._is_stopped.is_set()

    def stop(self) -> None:
        """End whatever is running, at once. It can be called from any thread."""
        self._is_stopped.set()
        with suppress(AttributeError, OSError):  # it has not started, or has ended
            self._manager.provisioner.process.kill()

    def run(
        self,
        notebook: NotebookNode,
        values: Mapping[str, object],
        folder: Path,
        environment: Mapping[str, str],
    ) -> NotebookNode:
        """Run a notebook under papermill, in a folder and with some more environment variables."""
        return self._thread.submit(self._run, notebook, values, folder, environment).result()

    def _run(
        self,
        notebook: NotebookNode,
        values: Mapping[str, object],
        folder: Path,
        environment: Mapping[str, str],
    ) -> NotebookNode:
        if self._manager is None and not self._is_stopped.is_set():
            self._launch()
        papermill = _papermill()  # its import is slow, and the kernel can start meanwhile
        try:
            self._move_to(folder, environment)
            return papermill.execute_notebook(
                notebook,
                None,
                dict(values),
                engine_name=_ENGINE,
                kernel_name="python3",
                progress_bar=False,
                manager=self._manager,
                client=self._client,
            )
        except papermill.PapermillExecutionError as error:
            stopped = f"The notebook stopped with {error.ename}: {error.evalue}"
            raise DataError(error.evalue if error.ename in _OURS else stopped) from None
        except (RuntimeError, TimeoutError):  # how Jupyter's libraries tell of a dead kernel
            self._shut_down()
            raise DataError(_DIED) from None
        finally:
            if self._manager is not None:  # Windows will not remove a folder that is in use
                with suppress(RuntimeError, TimeoutError):
                    self._move_to(Path(tempfile.gettempdir()), {})

    def _launch(self) -> None:
        self._manager = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=OwnPython())
        # A folder of the package's own, since Python imports from the folder in which it starts.
        run_sync(self._manager.start_kernel)(cwd=str(NOTEBOOKS), env=_environment({}))

    def _move_to(self, folder: Path, environment: Mapping[str, str]) -> None:
        if self._is_stopped.is_set() or not run_sync(self._manager.is_alive)():
            raise RuntimeError
        if self._client is None:
            self._client = self._manager.client()
            self._client.allow_stdin = False
            self._client.start_channels()
            run_sync(self._client.wait_for_ready)(timeout=120)
        code = _AFRESH.format(environment=_environment(environment), folder=str(folder.resolve()))
        reply = run_sync(self._client.execute_interactive)(code, silent=True, timeout=30)
        if reply["content"]["status"] != "ok":
            raise RuntimeError

    def _shut_down(self) -> None:
        """Jupyter's own way interrupts the kernel first, at which an idle one prints an error."""
        manager, client, self._manager, self._client = self._manager, self._client, None, None
        if client is not None:
            client.stop_channels()
        if manager is not None and manager.has_kernel:
            if self._is_stopped.is_set():
                run_sync(manager.provisioner.kill)()
            run_sync(manager.request_shutdown)()
            run_sync(manager.finish_shutdown)(pollinterval=0.02)
            run_sync(manager.cleanup_resources)()


@contextmanager
def kernel_pool(size: int) -> Iterator[Callable[[Callable[[Kernel], T]], Future[T]]]:
    """Give a function that starts some work with the next idle kernel, of which there are `size`.

    An error or Ctrl-C in the `with` block ends all the work at once.
    """
    idle: SimpleQueue[Kernel] = SimpleQueue()

    def with_a_kernel(work: Callable[[Kernel], T]) -> T:
        kernel = idle.get()
        try:
            return work(kernel)
        finally:
            idle.put(kernel)

    with ExitStack() as stack:
        kernels = [stack.enter_context(Kernel()) for _ in range(size)]
        for kernel in kernels:
            idle.put(kernel)
        threads = stack.enter_context(ThreadPoolExecutor(max(size, 1)))
        try:
            yield lambda work: threads.submit(with_a_kernel, work)
        except BaseException:
            threads.shutdown(wait=False, cancel_futures=True)
            for kernel in kernels:
                kernel.stop()
            raise


def _environment(more: Mapping[str, str]) -> dict[str, str]:
    variables = {**os.environ, "POPWIDGETS_PROGRESS": "0", **more}
    for name in ("POPWIDGETS_DATA", "POPWIDGETS_CACHE"):
        if variables.get(name):  # a relative path would be lost in the kernel's folder
            variables[name] = str(Path(variables[name]).expanduser().resolve())
    return variables


@cache
def _papermill() -> Any:
    """papermill, with an engine that uses our running kernel instead of starting one."""
    import papermill
    from papermill.clientwrap import PapermillNotebookClient
    from papermill.engines import Engine, papermill_engines

    class InOurKernel(Engine):
        @classmethod
        def execute_managed_notebook(
            cls, nb_man: Any, kernel_name: str, *, manager: Any, client: Any, **_: object
        ) -> NotebookNode:
            runner = PapermillNotebookClient(nb_man, km=manager, store_widget_state=False)
            runner.kc, runner.log = client, logging.getLogger(__name__)
            return runner.execute()

    papermill_engines.register(_ENGINE, InOurKernel)
    logging.getLogger("papermill").setLevel(logging.ERROR)
    logging.getLogger(__name__).setLevel(logging.CRITICAL)  # a dead kernel gets our own message
    return papermill
