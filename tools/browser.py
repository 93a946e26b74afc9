"""Drive the course in JupyterLab under Chromium, as a student would."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from jupyter_server.serverapp import list_running_servers
from playwright.sync_api import Locator, Page, sync_playwright

from tools.notebooks import NO_PROGRESS, ONE_THREAD

WINDOW = (1280, 900)
PATIENCE = 180  # seconds: generous, as a busy machine is no failure
QUIET_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
NOTEBOOK = ".jp-NotebookPanel:not(.lm-mod-hidden)"

_PANEL = "window.jupyterapp?.shell.currentWidget"
_BROKEN = """root => {
    const found = [];
    const note = (what, text) => found.push(`${what}: ${text.trim().slice(0, 200)}`);
    for (const [what, selector] of [
        ["error output", '[data-mime-type="application/vnd.jupyter.stderr"]'],
        ["error output", '[data-mime-type="application/vnd.jupyter.error"]'],
        ["widget failed", ".jupyter-widgets-error-widget"],
        ["bad maths", 'mjx-merror, mjx-mtext[style*="red"]'],
    ])
        for (const node of root.querySelectorAll(selector))
            note(what, node.title || (node.closest("mjx-container") ?? node).textContent);
    const prose = ".jp-RenderedMarkdown, .jp-RenderedLatex, .widget-label, .widget-htmlmath";
    for (const node of root.querySelectorAll(prose)) {
        const copy = node.cloneNode(true);
        copy.querySelectorAll("mjx-container, code, pre").forEach(part => part.remove());
        const raw = copy.textContent.match(/.{0,30}(\\$[^$]+\\$|\\\\[a-zA-Z(\\[]).{0,30}/s);
        if (raw) note("unrendered maths", raw[0]);
    }
    for (const image of root.querySelectorAll("img[src]"))
        if (!image.naturalWidth) note("broken image", image.alt || image.src);
    for (const node of root.querySelectorAll(".jp-OutputArea-output"))
        if (/^(Loading widget|Error displaying widget)/.test(node.textContent))
            note("widget failed", node.textContent);
    return found;
}"""
_NUDGE = """async (handle, seconds) => {
    const output = handle.closest(".jp-OutputArea-output");
    const pictures = () => [...output.querySelectorAll("img")];
    const before = new Set(pictures().map(image => image.src));
    const place = handle.getAttribute("aria-valuenow") - handle.getAttribute("aria-valuemin");
    const length = handle.getAttribute("aria-valuemax") - handle.getAttribute("aria-valuemin");
    const start = performance.now();
    const key = place > length / 2 ? "PageDown" : "PageUp";
    handle.dispatchEvent(new KeyboardEvent("keydown", {key, bubbles: true}));
    while (performance.now() - start < 1000 * seconds) {
        await new Promise(requestAnimationFrame);
        if (pictures().some(i => !before.has(i.src) && i.complete && i.naturalWidth))
            return (performance.now() - start) / 1000;
    }
    return null;
}"""


def find_chromium() -> str | None:
    """Return the browser that EPIKIT_CHROMIUM names, or else one on the PATH."""
    on_path = map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])
    return os.environ.get("EPIKIT_CHROMIUM") or next(filter(None, on_path), None)


def require_chromium() -> str:
    """Return the browser, or stop with a message."""
    if not (executable := shutil.which(find_chromium() or "")):
        sys.exit("No Chromium was found: install it, or set EPIKIT_CHROMIUM to its path.")
    return executable


@contextmanager
def chromium() -> Iterator[Page]:
    """Give a blank page in a headless browser."""
    executable = require_chromium()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=QUIET_FLAGS)
        page = browser.new_page(viewport={"width": WINDOW[0], "height": WINDOW[1]})
        page.set_default_timeout(1000 * PATIENCE)
        yield page
        browser.close()


@dataclass(frozen=True)
class Lab:
    """A running `epikit lab`, and the working folder that it serves."""

    url: str
    token: str
    folder: Path


@contextmanager
def serve(scratch: Path) -> Iterator[Lab]:
    """Start `epikit lab` on loopback, with its notebooks and settings in a scratch folder."""
    folder, log = scratch / "my course", scratch / "lab.log"
    homes = ["JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR"]
    places = {name: scratch / name.lower() for name in homes}
    # By default JupyterLab draws only the cells in view, and the rest could not be inspected.
    settings = places["JUPYTER_CONFIG_DIR"] / "lab/user-settings/@jupyterlab/notebook-extension"
    settings.mkdir(parents=True, exist_ok=True)
    (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    command = [sys.executable, "-m", "epikit", "lab", f"--folder={folder}", "--no-browser"]
    command += ["--ip=127.0.0.1", "--port=0", "--expose-app-in-browser"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--allow-root")
    environment = os.environ | ONE_THREAD | NO_PROGRESS | {x: str(y) for x, y in places.items()}
    with log.open("wb") as stream:
        server = subprocess.Popen(
            command, env=environment, stdin=subprocess.DEVNULL, stdout=stream, stderr=stream
        )
    try:
        deadline = time.monotonic() + PATIENCE
        # The log says that the server is running before its address has been written.
        while not (details := next(list_running_servers(str(places["JUPYTER_RUNTIME_DIR"])), None)):
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"epikit lab did not start:\n{log.read_text(errors='replace')}")
            time.sleep(0.1)
        yield Lab(details["url"], details["token"], folder)
    finally:
        server.terminate()
        try:
            server.wait(30)
        except subprocess.TimeoutExpired:
            server.kill()


class Notebook:
    """A notebook open in JupyterLab: the start page, or else `name` in the working folder."""

    def __init__(self, page: Page, lab: Lab, name: str | None = None) -> None:
        self.page = page
        # A workspace of its own keeps earlier notebooks from reopening beside this one.
        route = f"lab/workspaces/w{time.time_ns()}/tree/{quote(name)}" if name else ""
        page.goto(f"{lab.url}{route}?token={lab.token}")
        kernel = f"{_PANEL}?.sessionContext?.session?.kernel"
        page.wait_for_function(f"{kernel}?.connectionStatus == 'connected'")
        page.wait_for_selector("#jupyterlab-splash", state="detached")
        self.root = page.locator(NOTEBOOK)
        self.name: str = page.evaluate(f"{_PANEL}.context.path")

    def run_all(self) -> None:
        """Run every cell, and wait for the outputs to be drawn."""
        self.page.evaluate(
            """seconds => Promise.race([
                window.jupyterapp.commands.execute("notebook:run-all-cells"),
                new Promise((_, fail) => setTimeout(fail, 1000 * seconds, "cells still running")),
            ]).then(() => null)""",
            PATIENCE,
        )
        # Widgets and maths are drawn after the kernel has finished, and announce nothing.
        previous = None
        for _ in range(30):
            if previous == (current := self.root.evaluate("root => root.innerHTML.length")):
                break
            previous = current
            self.page.wait_for_timeout(1000)

    def faults(self, seconds: float = 20) -> list[str]:
        """List error outputs, unrendered maths, broken images and widgets that do not respond."""
        found: list[str] = self.root.evaluate(_BROKEN)
        for number, widget in enumerate(self.widgets(), 1):
            if not any(self.move(slider, seconds) for slider in self.sliders(widget)):
                found.append(f"dead widget: no slider of widget {number} changes its picture")
        return found

    def widgets(self) -> list[Locator]:
        """Return the outputs that hold a slider."""
        has_slider = self.page.locator(".noUi-handle")
        return self.root.locator(".jp-OutputArea-output", has=has_slider).all()

    def sliders(self, widget: Locator) -> list[Locator]:
        """Return the handles of a widget's visible sliders."""
        return widget.locator(".noUi-handle:visible").all()

    def move(self, slider: Locator, seconds: float = 20) -> float | None:
        """Move a slider towards its middle; return the seconds to a new picture, if one comes."""
        slider.scroll_into_view_if_needed()
        return slider.evaluate(_NUDGE, seconds)

    def screenshot(self, path: Path) -> None:
        """Save the notebook at its full length."""
        height = self.root.locator(".jp-WindowedPanel-viewport").evaluate("e => e.scrollHeight")
        self.page.set_viewport_size({"width": WINDOW[0], "height": height + 200})
        # Running every cell leaves the notebook scrolled past its end.
        self.root.locator(".jp-WindowedPanel-outer").evaluate("e => e.scrollTo(0, 0)")
        self.page.wait_for_timeout(1000)
        self.root.screenshot(path=path)
        self.page.set_viewport_size({"width": WINDOW[0], "height": WINDOW[1]})

    def close(self) -> None:
        """Stop the kernel and leave the page."""
        self.page.evaluate(f"{_PANEL}.sessionContext.shutdown()")
        self.page.goto("about:blank")
