"""`popwidgets app`: the workbench as a page of its own, served by Voilà on this computer alone."""

import os
import secrets
import tempfile
import threading
import webbrowser
from html import escape
from pathlib import Path

import nbformat
from traitlets.config import Config
from voila.app import Voila

from popwidgets.common import limits
from popwidgets.reports.kernels import OwnPython

LOOPBACK = "127.0.0.1"
_PAGES = Path(__file__).parent / "app_pages"


class _App(Voila):
    opens_browser = False

    def setup_template_dirs(self) -> None:
        super().setup_template_dirs()
        self.template_paths.insert(0, str(_PAGES))

    def launch_browser(self) -> None:
        """Voilà calls this once it is listening. Its own version leaves out the token."""
        address = f"http://{LOOPBACK}:{self.port}/?token={self.token}"
        print(f"The app is at {address}\nLeave this window open. Ctrl-C stops it.", flush=True)
        if self.opens_browser:
            # Other users of a computer can read a browser's command line, but not this file.
            way_in = Path(self.root_dir) / "open.html"
            way_in.write_text(f'<meta http-equiv="refresh" content="0;url={escape(address)}">')
            threading.Thread(target=webbrowser.open, args=[way_in.as_uri()], daemon=True).start()


def _notebook(folder: Path) -> nbformat.NotebookNode:
    code = (
        "import os\n"
        "from popwidgets import panels\n"
        f"os.chdir({str(folder)!r})\n"
        "panels.Workbench(app=True)"
    )
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    metadata = {"kernelspec": kernel, "title": "popwidgets"}
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)], metadata=metadata)


def _settings(port: int) -> Config:
    config = Config()
    config.Voila.ip, config.Voila.port = LOOPBACK, port
    config.Voila.token = os.environ.get("JUPYTER_TOKEN") or secrets.token_hex(24)
    config.Voila.open_browser = True  # so that `launch_browser` is called
    config.Voila.log_level = "ERROR"
    config.Voila.tornado_settings = {
        "websocket_max_message_size": 2 * limits.FILE_BYTES,
        "allow_remote_access": False,
        "ws_ping_timeout": 30_000,  # Jupyter's default is one that Tornado warns about
    }
    config.VoilaConfiguration.kernel_spec_manager_class = OwnPython
    config.VoilaConfiguration.allow_template_override = "NO"
    config.VoilaConfiguration.file_allowlist = []
    return config


def serve(folder: Path, port: int, *, browser: bool) -> None:
    """Run the app until Ctrl-C. Uploads, recent work and reports are kept in the folder."""
    folder.mkdir(parents=True, exist_ok=True)
    # The page is served from a folder of its own, so none of the user's files can be asked for.
    with tempfile.TemporaryDirectory(prefix="popwidgets-") as private:
        page = Path(private) / "popwidgets.ipynb"
        nbformat.write(_notebook(folder.resolve()), page)
        # With no path to search, a voila.json of the user's cannot open the app to the network.
        app = _App(config=_settings(port), config_file_paths=[])
        app.opens_browser = browser
        app.initialize([str(page)])
        print(f"Your files and reports are kept in {folder.resolve()}", flush=True)
        app.start()
