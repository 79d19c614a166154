"""The page of a map, in a real browser."""

import base64
import io
import shlex
import shutil

import numpy as np
import pytest
import xarray as xr
from PIL import Image
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from mspd.analyses.common.text import number
from mspd.analyses.discover import jobs
from mspd.analyses.discover.sheets import sheet
from mspd.analyses.films import clip
from mspd.cli import main
from tests.analyses.discover.conftest import run_stage
from tests.workflow.test_report import browser  # noqa: F401 (a fixture)

needs_browser = pytest.mark.skipif(not shutil.which("chromedriver"), reason="no Chromium")


def decoded(address):
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))))[..., :3]


@pytest.fixture(scope="module")
def page_file(discovered, tmp_path_factory):
    """Alone in its folder, so that it can need no other file."""
    path = tmp_path_factory.mktemp("page") / "boids.html"
    run_stage(
        jobs.page(discovered.study, "boids"), store=discovered.folder / "map.zarr", output=path
    )
    return path


class Page:
    def __init__(self, driver, path):
        self.driver = driver
        driver.get(path.as_uri())

    def __getitem__(self, name):
        return self.driver.find_element(By.ID, name)

    def press(self, *keys):
        ActionChains(self.driver).send_keys(*keys).perform()

    def picture(self):
        return decoded(self.driver.execute_script("return arguments[0].toDataURL()", self["film"]))


@needs_browser
def test_a_click_shows_a_finds_film_trace_score_and_commands(
    discovered,
    page_file,
    browser,  # noqa: F811
    tmp_path,
    monkeypatch,
):
    store = discovered.folder / "map.zarr"
    found, page = xr.open_zarr(store), Page(browser, page_file)
    cells = browser.find_elements(By.CSS_SELECTOR, "#map button")
    assert len(cells) == found.sizes["member"]
    for axis, name, sign in (("x", "speed_cell", 1), ("y", "look_cell", -1)):
        places = sign * np.array([cell.location[axis] for cell in cells])
        ranks = [np.unique(each, return_inverse=True)[1] for each in (places, found[name])]
        np.testing.assert_array_equal(*ranks)

    cells[1].click()
    assert page["name"].text == "Find 1"
    assert page["score"].text.startswith(f"{number(float(found['score'][1].mean()))} (95% interval")
    first = page.picture()
    WebDriverWait(browser, 20).until(lambda _: (page.picture() != first).any())
    assert page["trace"].location["y"] >= page["film"].location["y"] + page["film"].size["height"]

    page["position"].send_keys(Keys.END)
    films = clip.load_clip(store, members=[0, 1]).play(2)
    last = [np.asarray(Image.fromarray(each[-1]).resize((192, 192))) for each in films.pictures]
    other, own = (np.abs(page.picture().astype(int) - picture).mean() for picture in last)
    assert own < other / 3
    points = page["curve"].get_attribute("points").split()
    heights = [-float(point.split(",")[1]) for point in points]
    assert np.corrcoef(heights, films.curves[1].values)[0, 1] == pytest.approx(1)

    monkeypatch.chdir(tmp_path)
    for command in ("replay", "export"):
        assert main(shlex.split(page[command].text)[1:]) == 0
    np.testing.assert_array_equal(np.load("find1.npy"), found["parameters"][1])
    assert (tmp_path / "find1.gif").exists()

    assert "</script><b>$(touch INJECTED)" in browser.find_element(By.TAG_NAME, "body").text
    assert not browser.execute_script("return performance.getEntriesByType('resource')")
    assert not browser.get_log("browser")


@needs_browser
def test_the_keyboard_reaches_every_find_and_the_controls(page_file, browser):  # noqa: F811
    calm = {"features": [{"name": "prefers-reduced-motion", "value": "reduce"}]}
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", calm)
    page = Page(browser, page_file)
    page.press(Keys.TAB, Keys.LEFT * 3)
    seen = set()
    for _ in range(3):
        for key in (Keys.DOWN, Keys.DOWN, Keys.UP, Keys.UP, Keys.RIGHT):
            page.press(key)
            focused = browser.switch_to.active_element
            assert focused.get_attribute("aria-pressed") == "true"
            assert focused.accessible_name.startswith(f"{page['name'].text}:")
            seen.add(focused.id)
    assert seen == {cell.id for cell in browser.find_elements(By.CSS_SELECTOR, "#map button")}

    assert (page["play"].text, page["step"].text) == ("Play", "step 22")
    page.press(Keys.TAB, Keys.TAB, Keys.RIGHT)
    assert page["step"].text == "step 24"
    page["play"].send_keys(Keys.SPACE)
    WebDriverWait(browser, 20).until(lambda _: page["step"].text != "step 24")
    assert page["play"].text == "Pause"


def test_a_sheet_is_exact_if_there_is_room_and_shrinks_to_fit_if_not():
    noise = np.random.default_rng(0).integers(0, 256, (14, 32, 32, 3), np.uint8)
    np.testing.assert_array_equal(decoded(sheet(noise, 10**6))[32:, 32:64], noise[13])
    small = sheet(noise, 2000)
    assert len(small) <= 2000
    assert decoded(small).shape[1] < 12 * 32
