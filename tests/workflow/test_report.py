"""Open the report in a real browser, and click through to every item."""

import html
import os
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from selenium import webdriver
from selenium.webdriver import Keys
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
        for pattern in ("pages/**/*.html",)
        for path in extended.results.glob(pattern)
    }
    drawn = [*extended.results.glob("figures/*.png"), *extended.results.rglob("*.tex")]
    assert {path.stem for path in drawn} <= {Path(path).stem for path in made}
    assert made == {path for path in captions if not path.endswith(".pdf")}
    assert min(shown[path] for path in made) > 500
    assert max(shown[path] for path in made) <= MOST_BYTES
    assert min(map(len, captions.values())) > 150
    assert not browser.execute_script(
        "return performance.getEntriesByType('resource').filter(r => r.name.startsWith('http'))"
    )


def lead_of(page):
    return html.unescape(re.search('<p class="lead">(.*?)</p>', page.read_text("utf-8"))[1])


def test_every_page_opens_with_its_answer_or_its_caption(extended):
    for page in extended.results.glob("pages/**/*.html"):
        if page.stem.endswith(("_table", "_findings")):
            assert re.search("decides?, |no test", lead_of(page)), page
        else:
            assert len(lead_of(page)) > 100, page


def test_the_first_screen_answers_the_four_claims(extended, browser):
    resize(browser, 1280, 720)
    browser.get((extended.folder / "report.html").as_uri())
    questions, answers = (
        browser.find_elements(By.CSS_SELECTOR, f"#claims {t}") for t in ("dt", "dd")
    )
    for claim, question, answer in zip(("N0", "C1", "C2", "C5"), questions, answers, strict=True):
        assert question.text.startswith(claim)
        page = extended.results / f"{claim.lower()}_table.html"
        assert f"{question.text} {answer.text}" == lead_of(page)
        assert 0 <= question.rect["y"] < answer.rect["y"] + answer.rect["height"] <= 720
    holding = pd.read_csv(extended.results / "n0_findings.csv")["holds"].sum()
    assert answers[0].text.startswith(f"{holding} of the paper's 10 findings hold")
    assert answers[3].text.startswith("Undecided at this size for Life-like CA, Flow-Lenia and")
    assert "{x} </script>" in browser.find_element(By.CLASS_NAME, "prose").text


@pytest.mark.parametrize(("words", "count"), [("film", 9), ("C2", 10), ("c2", 16)])
def test_search_finds_every_item_under_a_label_of_its_own(extended, browser, words, count):
    browser.get((extended.folder / "report.html").as_uri())
    browser.find_element(By.CSS_SELECTOR, "nav input").send_keys(words, Keys.ENTER)
    rows = [row.text for row in browser.find_elements(By.CSS_SELECTOR, "nav tbody tr")]
    assert len(rows) == count
    assert all(words.lower() in row.lower() for row in rows)
    labels = browser.execute_script("return Object.values(results).map(each => each.labels.item)")
    assert len(set(labels)) == len(labels)
