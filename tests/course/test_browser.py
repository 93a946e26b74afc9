"""The course in a real browser, from `epikit lab` to a moving picture."""

from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from epikit.classroom.workspace import START_PAGE
from tools.browser import Notebook, chromium, find_chromium, serve

FAULTY = """import ipywidgets as widgets
display(widgets.IntSlider())
1 / 0"""
AWKWARD_STARTS = """import epikit as ek
fig, ax = ek.figure()
def view(a=0.0333, b=0.00038587, c=0.3):
    ax.plot([0, 1, 2], [a, 1000 * b, c])
    return f"{a} {b} {c}"
ek.explore(sliders={"a": (0.02, 0.2), "b": (1e-5, 1e-2), "c": (0.1, 1)}, view=view, figure=fig)"""
SLOW_ANNOUNCEMENT = """import pathlib, time
from jupyter_server.serverapp import ServerApp
write = ServerApp.write_server_info_file
def slowly(server):
    pathlib.Path(server.info_file).touch()
    pathlib.Path(server.runtime_dir, "delayed").touch()
    time.sleep(1)
    write(server)
ServerApp.write_server_info_file = slowly"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with serve(tmp_path_factory.mktemp("lab é")) as lab:
        yield lab


@pytest.fixture(scope="module")
def page():
    if find_chromium() is None:
        pytest.skip("no Chromium was found: install it, or set EPIKIT_CHROMIUM to its path")
    with chromium() as page:
        yield page


def status_of_start_page(lab, query=""):
    connection = HTTPConnection(urlsplit(lab.url).netloc)
    connection.request("GET", f"/api/contents/{START_PAGE}{query}")
    with connection.getresponse() as response:
        connection.close()
        return response.status


def test_the_lab_asks_for_its_token(lab):
    assert status_of_start_page(lab) == 403
    assert status_of_start_page(lab, f"?token={lab.token}") == 200


def test_a_lab_that_is_slow_to_write_its_address_is_waited_for(tmp_path):
    config = tmp_path / "jupyter_config_dir"
    config.mkdir()
    (config / "jupyter_server_config.py").write_text(SLOW_ANNOUNCEMENT)
    with serve(tmp_path) as lab:
        assert (tmp_path / "jupyter_runtime_dir" / "delayed").exists()
        assert status_of_start_page(lab, f"?token={lab.token}") == 200


def test_a_slider_on_the_start_page_changes_the_picture(page, lab):
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    notebook = Notebook(page, lab)
    assert notebook.name == START_PAGE
    notebook.run_all()
    widget = notebook.widgets()[0]
    picture, slider = widget.locator("img"), notebook.sliders(widget)[0]
    before = picture.screenshot()

    slider.hover()
    box = slider.bounding_box()
    page.mouse.down()
    address = picture.get_attribute("src")
    page.mouse.move(box["x"] + 40, box["y"], steps=5)
    page.mouse.up()
    page.wait_for_function(
        "([image, old]) => image.src != old && image.complete",
        arg=[picture.element_handle(), address],
    )

    assert picture.screenshot() != before
    assert notebook.faults() == []
    assert [url for url in requested if url.startswith("http") and lab.url not in url] == []
    notebook.close()


def test_the_browser_leaves_each_slider_at_its_exact_start(page, lab, write_notebook):
    write_notebook(lab.folder / "starts.ipynb", AWKWARD_STARTS)
    notebook = Notebook(page, lab, "starts.ipynb")
    notebook.run_all()
    [widget] = notebook.widgets()
    status, start = widget.get_by_role("status"), "0.0333 0.00038587 0.3"
    assert status.inner_text() == start
    assert all(notebook.move(slider) for slider in notebook.sliders(widget))
    assert not set(status.inner_text().split()) & set(start.split())
    widget.get_by_role("button", name="Reset").click()
    status.get_by_text(start, exact=True).wait_for()
    page.wait_for_timeout(1000)  # for any value that the browser sends back
    assert status.inner_text() == start
    notebook.close()


def test_the_tour_notices_each_kind_of_fault(page, lab, write_notebook):
    prose = r"Fine: $x^2$, `$a$`. Not: $\frac{1}$, $\nonsense$, \beta and ![a map](absent.png)"
    write_notebook(lab.folder / "faulty.ipynb", FAULTY, prose=prose)
    notebook = Notebook(page, lab, "faulty.ipynb")
    notebook.run_all()
    kinds = sorted(fault.split(":")[0] for fault in notebook.faults(seconds=1))
    others = ["broken image", "dead widget", "error output", "unrendered maths"]
    assert kinds == ["bad maths", "bad maths", *others]
    notebook.close()
