"""Open the report in a real browser, and click through to every item."""

import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from mspd.analyses.common.web_page import MOST_BYTES

pytestmark = pytest.mark.skipif(not shutil.which("chromedriver"), reason="no Chromium")
QUIET = ("background-networking", "component-update", "sync", "gpu", "quic")

# Clicks the eye of each row in the open list, and describes what that shows.
SHOW_ALL = """
const done = arguments[0], seen = [];
(async () => {
  for (let i = 0; i < document.querySelectorAll("nav tbody tr").length; i++) {
    document.querySelectorAll("nav tbody tr")[i].querySelector("a").click();
    await new Promise(resolve => setTimeout(resolve));
    const image = document.querySelector(".h-screen.grow img");
    if (image) await image.decode();
    const frame = document.querySelector("iframe");
    const page = frame && await (await fetch(frame.src)).text();
    seen.push([app.state.resultPath, image ? image.naturalWidth : page.length]);
  }
})().then(() => done(seen), error => done(String(error)));
"""


@pytest.fixture
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or ""
    flags = ["--headless", "--window-size=1500,950", *(f"--disable-{name}" for name in QUIET)]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")
    for flag in flags:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        driver.implicitly_wait(20)
        yield driver


def resize(browser, width, height):
    metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)


def test_the_report_shows_every_item_with_a_caption(extended, browser):
    browser.get((extended.folder / "report.html").as_uri())
    browser.find_element(By.PARTIAL_LINK_TEXT, "C1: optimised against random").click()
    browser.find_element(By.PARTIAL_LINK_TEXT, "Flow-Lenia").click()
    rows = browser.find_elements(By.CSS_SELECTOR, "nav tbody tr")
    next(row for row in rows if "film" in row.text).find_element(By.TAG_NAME, "a").click()
    browser.switch_to.frame(browser.find_element(By.TAG_NAME, "iframe"))
    film = browser.find_element(By.TAG_NAME, "video")
    WebDriverWait(browser, 20).until(lambda _: film.get_property("currentTime") > 0)
    assert film.get_property("videoWidth") >= 720
    browser.switch_to.default_content()

    shown = {}
    for category, parts in browser.execute_script("return categories").items():
        for part in parts:
            view = {"navbarMode": "menu"}, {"navbarMode": "subcategory", "subcategory": part}
            for each in view:
                browser.execute_script("app.setView(arguments[0])", each | {"category": category})
            shown |= dict(browser.execute_async_script(SHOW_ALL))
    captions = browser.execute_script(
        "return Object.fromEntries(Object.entries(results).map(([path, r]) => [path, r.caption]))"
    )
    made = {
        str(path.relative_to(extended.folder))
        for suffix in ("png", "html")
        for path in extended.results.rglob(f"*.{suffix}")
        if path.parent.name != "discover"  # the report shows the copies in discover/previews
    }
    assert made == {path for path in captions if not path.endswith(".pdf")}
    assert min(shown[path] for path in made) > 500
    assert max(shown[path] for path in made) <= MOST_BYTES
    assert min(map(len, captions.values())) > 150
    assert not browser.execute_script(
        "return performance.getEntriesByType('resource').filter(r => r.name.startsWith('http'))"
    )
