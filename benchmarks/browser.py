"""Real JupyterLab and the app in headless Chromium, for browser tests and benchmarks."""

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
        tab: Any = browser.new_page(viewport={"width": 1366, "height": 768})
        tab.outside, local = [], ("http://127.0.0.1", "data:", "blob:", "file:")
        tab.on("request", lambda r: r.url.startswith(local) or tab.outside.append(r.url))
        tab.set_default_timeout(90_000)
        yield tab
        browser.close()


@contextmanager
def lab(folder: Path) -> Iterator[str]:
    """Run `popwidgets lab` on a folder, on loopback, and give its address."""
    for plugin, values in _SETTINGS.items():
        file = folder / ".settings" / "@jupyterlab" / f"{plugin}.jupyterlab-settings"
        file.parent.mkdir(parents=True)
        file.write_text(json.dumps(values))
    private = {"JUPYTERLAB_SETTINGS_DIR": ".settings", "JUPYTERLAB_WORKSPACES_DIR": ".spaces"}
    env = {name: str(folder / part) for name, part in private.items()}
    words = ["lab", str(folder), "--ip=127.0.0.1", "--LabApp.expose_app_in_browser=True"]
    with _served(words, folder, env) as address:
        yield address


@contextmanager
def app(folder: Path) -> Iterator[str]:
    """Run `popwidgets app` on a folder, and give its address."""
    with _served(["app", str(folder)], folder, {}) as address:
        yield address


@contextmanager
def _served(words: list[str], folder: Path, env: dict[str, str]) -> Iterator[str]:
    """Run one of our commands on a free port, with the token "test"."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "popwidgets", *words, "--no-browser", f"--port={port}"]
    env = os.environ | env | {"POPWIDGETS_OFFLINE": "1", "JUPYTER_TOKEN": "test"}
    with (folder / ".log").open("w") as log:
        server = subprocess.Popen(command, env=env, stdout=log, stderr=log)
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


def open_panels(tab: Any, address: str, folder: Path, calls: list[str]) -> list[Any]:
    """Run a notebook with a cell for each call, such as "OneForest()", and find each panel."""
    cells = [
        nbformat.v4.new_code_cell(f"from popwidgets import panels\npanels.{call}") for call in calls
    ]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), folder / "panels.ipynb")
    open_notebook(tab, address, "panels.ipynb")
    command(tab, "notebook:run-all-cells")
    found = [tab.locator("section.popwidgets").nth(i) for i in range(len(calls))]
    for panel in found:
        panel.locator("[data-turn]").wait_for()
    return found


def open_notebook(tab: Any, address: str, name: str) -> None:
    """Load JupyterLab afresh on one notebook, and wait for its kernel."""
    tab.goto(f"{address}/lab/tree/{name}?token=test&reset")
    tab.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
    )


def control(panel: Any, description: str) -> Any:
    """The input of a control, by its label."""
    return panel.locator(".pw-form").get_by_label(description, exact=True)


def settle(panel: Any) -> None:
    """Wait until a panel has answered all that it was sent, and has drawn its charts."""
    panel.evaluate(
        """async root => {
          const pause = () => new Promise(done => setTimeout(done, 20));
          do await pause(); while (root.isBusy);
          await Promise.all([...root.querySelectorAll("figure")].map(one => one.figure.drawing));
        }"""
    )


def upload(panel: Any, *files: Path | dict[str, Any], button: str = "Upload a file") -> None:
    """Press one of a panel's buttons, and pick files in the browser's own dialogue."""
    with panel.page.expect_file_chooser() as chooser:
        panel.get_by_role("button", name=button, exact=True).click()
    chooser.value.set_files(list(files))
    settle(panel)
