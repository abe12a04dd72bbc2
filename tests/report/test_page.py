import base64
import shutil
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from rfrate import SettingError, backtest
from rfrate.report.charts import fan_charts
from rfrate.report.page import write_report
from tests.backtesting.made_up import SHORT, VASICEK, daily_rates

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")

COLUMN = "</title><script>document.title = 'ran'</script> {{ 7 * 7 }} 金利"
CONTENDER = '"><b>$x^$ & 金利</b>'


@pytest.fixture(scope="module")
def margins():
    """Here the charts are laid out as a user's are."""


@pytest.fixture(scope="module")
def result():
    models = {CONTENDER: VASICEK, "Never": lambda history, size: np.nan}
    return backtest(daily_rates(300).rename(COLUMN), models, seed=1, **SHORT)


@pytest.fixture(scope="module")
def report(result, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    write_report(result, path)
    return path


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    programs = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    program = next(filter(None, programs), None)
    if program is None:
        pytest.skip("no Chromium or Chrome on PATH")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


@pytest.mark.parametrize("width", [1200, 380])
def test_a_browser_shows_it_whole_from_the_one_file(browser, report, result, width):
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto(report.as_uri())

    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
    assert not complaints
    assert page.title() == page.inner_text("h1") == f"Backtest of {COLUMN}"
    assert page.locator("script, b").count() == 0
    assert page.inner_text("#verdict") == result.verdict
    rows = page.locator("#scores tbody th").all_inner_texts()
    assert [name.removesuffix(" *") for name in rows] == list(result.table.index)
    shown = page.locator("#scores tbody td:first-of-type").all_inner_texts()
    np.testing.assert_allclose(list(map(float, shown[:3])), result.table["rmse"][:3], rtol=0.01)
    assert "Never failed at every origin" in page.inner_text("#scores")
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == 7
    assert min(widths) > 0
    assert (widths[0] > widths[-1]) == (width > 640)  # a phone gets the narrow charts
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_text_is_escaped_in_the_page_and_in_its_charts(report):
    page = report.read_text(encoding="utf-8")
    assert "<script" not in page
    assert "<b>" not in page
    chart = base64.b64decode(page.split("base64,")[1].split('"')[0])
    assert CONTENDER in ElementTree.fromstring(chart).itertext()


def test_several_series_get_a_section_each(tmp_path):
    table = pd.DataFrame({"a": daily_rates(70), "b": 1.0}).reset_index(drop=True)
    result = backtest(table, [], **SHORT)
    write_report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count('<section class="series">') == 2
    # Drawn again, a chart is the same to the byte.
    assert fan_charts(result["a"], every_contender=False)[0].narrow in page


def test_a_wrong_argument_leaves_no_file(result, tmp_path):
    for path, message in (("report.txt", "must end in"), ("absent/report.html", "does not exist")):
        with pytest.raises(SettingError, match=message):
            write_report(result, tmp_path / path)
    with pytest.raises(SettingError, match="not a DataFrame"):
        write_report(result.table, tmp_path / "report.html")
    assert not list(tmp_path.iterdir())


def test_the_fans_share_one_scale(result, monkeypatch):
    heights = []

    def measured(draw):
        heights.append(np.ptp(draw(Figure().subplots()).get_ylim()))

    monkeypatch.setattr("rfrate.report.charts._image", measured)
    fan_charts(result, every_contender=True)
    assert len(heights) == 5
    np.testing.assert_allclose(heights, heights[0])
