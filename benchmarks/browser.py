"""Real JupyterLab in headless Chromium, for the browser tests and the panel benchmark."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nbformat

_SETTINGS = {
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false"},
}
_FLAGS = [
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    *("--disable-quic", "--no-first-run", "--disable-gpu"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def chromium() -> str | None:
    """The browser that POPWIDGETS_BROWSER names, or one on the PATH."""
    names = [
        os.environ.get("POPWIDGETS_BROWSER", ""),
        "chromium",
        "chromium-browser",
        "google-chrome",
    ]
    return next((found for name in names if name and (found := shutil.which(name))), None)


@contextmanager
def page() -> Iterator[Any]:
    """A laptop-sized page that can reach only loopback. `page.outside` lists other attempts."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium(), args=_FLAGS)
        tab: Any = browser.new_page(viewport={"width": 1366, "height": 900})
        tab.outside, local = [], ("http://127.0.0.1", "data:", "blob:", "file:")
        tab.on("request", lambda r: r.url.startswith(local) or tab.outside.append(r.url))
        tab.set_default_timeout(90_000)
        yield tab
        browser.close()


@contextmanager
def lab(folder: Path) -> Iterator[str]:
    """Run `popwidgets lab` on a folder, on loopback, and give its address."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    for plugin, values in _SETTINGS.items():
        file = folder / ".settings" / "@jupyterlab" / f"{plugin}.jupyterlab-settings"
        file.parent.mkdir(parents=True)
        file.write_text(json.dumps(values))
    private = {"JUPYTERLAB_SETTINGS_DIR": ".settings", "JUPYTERLAB_WORKSPACES_DIR": ".spaces"}
    env = os.environ | {name: str(folder / part) for name, part in private.items()}
    command = [
        sys.executable,
        "-m",
        "popwidgets",
        "lab",
        str(folder),
        "--no-browser",
        "--ip=127.0.0.1",
    ]
    command += [
        f"--port={port}",
        "--IdentityProvider.token=test",
        "--LabApp.expose_app_in_browser=True",
    ]
    with (folder / ".log").open("w") as log:
        server = subprocess.Popen(
            command, env=env | {"POPWIDGETS_OFFLINE": "1"}, stdout=log, stderr=log
        )
    try:
        for _ in range(300):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}"
    finally:
        server.terminate()
        server.wait(60)


def command(tab: Any, name: str, **arguments: Any) -> None:
    """Run one of JupyterLab's commands."""
    tab.evaluate("async ([n, a]) => { await jupyterapp.commands.execute(n, a) }", [name, arguments])


def open_panels(tab: Any, address: str, folder: Path, names: list[str]) -> dict[str, Any]:
    """Run a notebook with a cell for each panel, and find each on the page."""
    cells = [
        nbformat.v4.new_code_cell(f"from popwidgets import panels\n{n} = panels.{n}()\n{n}")
        for n in names
    ]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), folder / "panels.ipynb")
    tab.goto(f"{address}/lab/tree/panels.ipynb?token=test&reset")
    tab.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
    )
    command(tab, "notebook:run-all-cells")
    found = {name: tab.locator(".popwidgets").nth(i) for i, name in enumerate(names)}
    for panel in found.values():
        panel.locator("[data-turn] img").first.wait_for()
    return found


def control(panel: Any, description: str) -> Any:
    """The row of a control, by its label."""
    return panel.locator(f'.widget-inline-hbox:has(> label:text-is("{description}"))').first
