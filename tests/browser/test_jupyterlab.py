"""A reader in JupyterLab, played by headless Chromium: run a notebook, move a slider, harm nothing."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time

import pytest

from mortlab._files import CHECKOUT
from mortlab.compendium.record import record

NOTEBOOK = "11_life_tables"  # it has a slider, and needs no download
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
PATIENCE_SECONDS = 240

pytestmark = pytest.mark.skipif(not BROWSER, reason="needs Chromium on the PATH")


def files(root):
    paths = (path for folder in record.FOLDERS for path in (root / folder).rglob("*"))
    kept = (path for path in paths if path.is_file() and ".ipynb_checkpoints" not in path.parts)
    return {path.relative_to(root): path.read_bytes() for path in kept}


@pytest.fixture
def root(tmp_path):
    for folder in ("src", "data", *record.FOLDERS):
        shutil.copytree(CHECKOUT / folder, tmp_path / "clone" / folder)
    return tmp_path / "clone"


@pytest.fixture
def address(root, tmp_path):
    """JupyterLab on loopback, with none of the user's settings and no word to the outside."""
    private = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = os.environ | {name: str(tmp_path / name) for name in private}
    environment |= {"PYTHONPATH": str(root / "src"), "JUPYTER_TOKEN": secrets.token_hex()}
    del environment["MPLBACKEND"]
    # Saving the open file is the editor's own act. The test is of what the kernel writes.
    settings = tmp_path / "JUPYTER_CONFIG_DIR/lab/user-settings/@jupyterlab"
    for plugin, values in {
        "docmanager-extension/plugin": {"autosave": False},
        "notebook-extension/tracker": {"windowingMode": "none"},  # so that every cell is in the page
        "apputils-extension/notification": {"fetchNews": "false"},
    }.items():
        path = settings / f"{plugin}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(values))
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"),
        *("--LabApp.extension_manager=readonly", "--LabApp.expose_app_in_browser=True"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    with (tmp_path / "lab.log").open("wb") as log:
        server = subprocess.Popen(command, cwd=root, env=environment, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not list(tmp_path.glob("JUPYTER_RUNTIME_DIR/jpserver-*-open.html")):
            assert server.poll() is None and time.monotonic() < deadline, (tmp_path / "lab.log").read_text()
            time.sleep(0.1)
        about = json.loads(next(tmp_path.glob("JUPYTER_RUNTIME_DIR/jpserver-*.json")).read_text())
        yield f"http://127.0.0.1:{about['port']}/lab/tree/notebooks/{NOTEBOOK}.ipynb?token={about['token']}"
    finally:
        server.terminate()
        server.wait(60)


@pytest.fixture
def page(address):
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=BROWSER, args=QUIET)
        page = browser.new_page(viewport={"width": 1300, "height": 900})
        page.set_default_timeout(1000 * PATIENCE_SECONDS)
        page.goto(address)
        yield page
        browser.close()


def test_a_slider_redraws_its_figure_and_the_record_is_untouched(root, page, tmp_path):
    before = files(root)
    kernel = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
    page.wait_for_function(f"{kernel}?.connectionStatus === 'connected' && {kernel}.status === 'idle'")
    page.evaluate("async () => { await window.jupyterapp.commands.execute('notebook:run-all-cells') }")
    ending = page.get_by_text("Figures and tables are under ../build")
    errors = page.locator("[data-mime-type='application/vnd.jupyter.stderr'], [data-mime-type$='error']")
    ending.or_(errors).first.wait_for(state="attached")
    assert errors.all_inner_texts() == []

    widget = page.locator(".widget-vbox", has=page.locator(".noUi-handle")).first
    picture, handle = widget.locator("img"), widget.locator(".noUi-handle").first
    picture.scroll_into_view_if_needed()
    page.wait_for_function("image => image.naturalWidth > 0", arg=picture.element_handle())
    first, source = picture.screenshot(), picture.get_attribute("src")
    at_the_start = float(handle.get_attribute("aria-valuenow")) == 0
    track = widget.locator(".noUi-base").first
    handle.drag_to(
        track, target_position={"x": track.bounding_box()["width"] - 1 if at_the_start else 1, "y": 1}
    )
    redrawn = "([image, old]) => image.src !== old && image.complete && image.naturalWidth > 0"
    page.wait_for_function(redrawn, arg=[picture.element_handle(), source])
    page.screenshot(path=tmp_path / "jupyterlab.png")

    assert picture.screenshot() != first
    assert list(root.glob(f"build/figures/{NOTEBOOK}/*.png"))
    assert files(root) == before
