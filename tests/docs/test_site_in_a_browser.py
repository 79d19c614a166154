"""Build the manual, and read it as a newcomer would."""

import shutil
import subprocess
import sys

import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from tests.presets import REPOSITORY
from tests.workflow.test_report import browser, resize  # noqa: F401 (a fixture)

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("site"),
    pytest.mark.skipif(not shutil.which("chromedriver"), reason="no Chromium"),
]
CUT_CODE = """
return [...document.querySelectorAll("pre")]
  .filter(code => code.scrollWidth > code.clientWidth).map(code => code.textContent);
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    build = [sys.executable, "-m", "sphinx", "--quiet", "--conf-dir", "docs/site", ".", folder]
    subprocess.run(build, cwd=REPOSITORY, check=True)
    return folder


def test_the_examples_and_the_diagram_fit_their_boxes(site, browser):  # noqa: F811
    for page in [*site.glob("examples/*.html"), site / "docs/architecture.html"]:
        assert "highlight-mermaid" not in page.read_text("utf-8")  # nothing here would draw it
        browser.get(page.as_uri())
        for width in (1280, 1366, 1920):
            resize(browser, width, 720)
            assert not browser.execute_script(CUT_CODE), (page.name, width)


@pytest.mark.parametrize(
    ("words", "pages"),
    [("own+simulator", {"plugins", "own_substrate"}), ("install", {"installing"})],
)
def test_a_newcomers_words_find_the_right_pages_first(site, browser, words, pages):  # noqa: F811
    browser.get(f"{(site / 'search.html').as_uri()}?q={words}")
    WebDriverWait(browser, 20).until(lambda _: "Search finished" in browser.page_source)
    links = browser.find_elements(By.CSS_SELECTOR, "ul.search li > a")[: len(pages)]
    assert {link.get_attribute("href").split("/")[-1].split(".")[0] for link in links} == pages
