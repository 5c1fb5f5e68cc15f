"""Kernels of this very Python, whichever one the user's Jupyter knows as "python3"."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ipykernel.kernelspec import get_kernel_dict
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager


class OwnPython(KernelSpecManager):
    """Knows one kernel, which runs the interpreter that is running now."""

    def find_kernel_specs(self) -> dict[str, str]:
        return {"python3": ""}

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        return KernelSpec(**get_kernel_dict(["--log-level=ERROR"]))


def manager_in(folder: Path, environment: Mapping[str, str]) -> type[AsyncKernelManager]:
    """A kind of manager whose kernel starts in a folder, with some more environment variables.

    Our own folder and environment stay as they are, since a panel writes its report in a thread
    while the user's cells run.
    """
    variables = {**os.environ, "POPWIDGETS_PROGRESS": "0", **environment}
    for name in ("POPWIDGETS_DATA", "POPWIDGETS_CACHE"):
        if variables.get(name):  # a relative path would be lost in the kernel's folder
            variables[name] = str(Path(variables[name]).expanduser().resolve())

    class Manager(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            super().__init__(kernel_spec_manager=OwnPython(), **options)

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            await super().start_kernel(**options | {"cwd": str(folder), "env": variables})

    return Manager
