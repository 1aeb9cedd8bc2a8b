import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import bayescop as bc

OFFLINE = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture
def browser():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), None)
    if path is None:
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.mark.parametrize("dim", [2, 10])
def test_the_report_on_a_phone(browser, tmp_path, dim):
    names = [f"gross_incurred_loss_of_the_line_of_business_number_{k}" for k in range(dim)]
    table = pd.DataFrame(bc.Gumbel(2, dim).rvs(60, seed=1), columns=names)
    result = bc.average(table, ["gumbel", "frank"], draws=100, seed=1, progressbar=False)
    path = result.report(tmp_path / "a.html", portfolio=bc.risk.portfolio(result, draws=10))
    page, errors, requests = browser.new_page(viewport={"width": 400, "height": 800}), [], []
    page.on("console", errors.append)
    page.on("pageerror", errors.append)
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    assert errors == []
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert page.evaluate("document.documentElement.scrollWidth") == 400
    assert page.evaluate("Math.min(...[...document.images].map(x => x.naturalWidth))") > 100
