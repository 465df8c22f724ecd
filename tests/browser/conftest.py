"""Headless Chromium for all the tests here, and JupyterLab on a scratch copy of the checkout."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time

import pytest

from mortlab._files import CHECKOUT

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
PATIENCE_SECONDS = 240


class Reader:
    """Someone at JupyterLab."""

    PANEL = "window.jupyterapp?.shell.currentWidget"

    def __init__(self, page, address):
        self.page, self._address = page, address

    @property
    def notebook(self):
        return self.page.locator(".jp-NotebookPanel:not(.lm-mod-hidden) .jp-Notebook")

    def open(self, path):
        """In a workspace of its own, with nothing left over from the page before."""
        self.page.goto(self._address.format(f"workspaces/{secrets.token_hex(4)}/tree/{path}"))
        kernel = f"{self.PANEL}?.sessionContext?.session?.kernel"
        self.page.wait_for_function(
            f"{kernel}?.connectionStatus === 'connected' && {kernel}.status === 'idle'"
        )

    def do(self, command):
        self.page.evaluate("async name => { await window.jupyterapp.commands.execute(name) }", command)

    def edit(self, id, old, new, run=False):
        """Replace text in the cell with this id."""
        script = f"""([id, old, fresh]) => {{
            const notebook = {self.PANEL}.content;
            notebook.deselectAll();
            notebook.activeCellIndex = notebook.widgets.findIndex(cell => cell.model.id === id);
            const text = notebook.activeCell.model.sharedModel;
            if (!text.getSource().includes(old)) throw Error(`no ${{old}} in ${{id}}`);
            text.setSource(text.getSource().replace(old, fresh));
        }}"""
        self.page.evaluate(script, [id, old, new])
        if run:
            self.do("notebook:run-cell")

    def run_all(self):
        self.do("notebook:run-all-cells")
        errors = self.notebook.locator("[data-mime-type$='stderr'], [data-mime-type$='error']")
        self.notebook.get_by_text("Figures and tables are under").or_(errors).first.wait_for(state="attached")
        assert errors.all_inner_texts() == []

    def shut_down(self):
        self.page.evaluate(f"async () => {{ await {self.PANEL}?.sessionContext?.shutdown() }}")

    def follow(self, link):
        """Click on a link, and return the path of the file that opens."""
        before = self.page.evaluate(f"{self.PANEL}.id")
        link.scroll_into_view_if_needed()
        link.click()
        self.page.wait_for_function(
            f"id => {self.PANEL}.id !== id && {self.PANEL}.context?.isReady", arg=before
        )
        path = self.page.evaluate(f"{self.PANEL}.context.path")
        self.page.evaluate("id => window.jupyterapp.shell.activateById(id)", before)
        self.page.wait_for_function(f"id => {self.PANEL}.id === id", arg=before)
        return path


@pytest.fixture(scope="module")
def browser():
    if not BROWSER:
        pytest.skip("needs Chromium on the PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=BROWSER, args=QUIET)
        yield chromium
        chromium.close()


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    clone = tmp_path_factory.mktemp("clone")
    for folder in ("src", "data", "docs", "notebooks", "figures", "results"):
        shutil.copytree(CHECKOUT / folder, clone / folder)
    return clone


@pytest.fixture(scope="module")
def address(browser, root, tmp_path_factory):
    """As `make lab` starts it, but with none of the user's settings and no word to the outside."""
    home = tmp_path_factory.mktemp("jupyter")
    private = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = os.environ | {name: str(home / name) for name in private}
    environment |= {"PYTHONPATH": str(root / "src"), "JUPYTER_TOKEN": secrets.token_hex()}
    del environment["MPLBACKEND"]
    for plugin, values in {
        "docmanager-extension/plugin": {"autosave": False},
        "apputils-extension/notification": {"fetchNews": "false"},
    }.items():
        path = home / f"JUPYTER_CONFIG_DIR/lab/user-settings/@jupyterlab/{plugin}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(values))
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"),
        *re.search("/jupyter lab(.*)", (CHECKOUT / "Makefile").read_text())[1].split(),
        *("--LabApp.extension_manager=readonly", "--LabApp.expose_app_in_browser=True"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    with (home / "lab.log").open("wb") as log:
        server = subprocess.Popen(command, cwd=root, env=environment, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (opening := list(home.glob("JUPYTER_RUNTIME_DIR/jpserver-*-open.html"))):
            assert server.poll() is None and time.monotonic() < deadline, (home / "lab.log").read_text()
            time.sleep(0.1)
        about = json.loads(next(home.glob("JUPYTER_RUNTIME_DIR/jpserver-*.json")).read_text())
        yield f"http://127.0.0.1:{about['port']}/lab/{{}}?token={about['token']}"
        assert "/lab/tree/notebooks" in opening[0].read_text()
    finally:
        server.terminate()
        server.wait(60)


@pytest.fixture(scope="module")
def _page(browser, address):
    with browser.new_page(viewport={"width": 1300, "height": 900}) as page:
        page.set_default_timeout(1000 * PATIENCE_SECONDS)
        page.on("dialog", lambda dialog: dialog.accept())  # leave a page that has unsaved changes
        yield page


@pytest.fixture
def reader(_page, address, tmp_path):
    reader = Reader(_page, address)
    yield reader
    _page.screenshot(path=tmp_path / "jupyterlab.png")
    reader.shut_down()
