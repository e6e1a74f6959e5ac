"""The report in headless Chromium, which .ci/run installs. Elsewhere these skip without it."""

import os
import shutil

import numpy as np
import pandas as pd
import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.wait import WebDriverWait

from safestock.planning import Planner

HOSTILE = "</script><img src=x onerror=\"document.title='run'\"><!--"
PATIENCE = 60  # seconds, for a busy machine


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """The address of a page with 500 items, and their plan."""
    demand = np.random.default_rng(0).poisson(np.geomspace(2, 3000, 500), (40, 500))
    demand[:, 300] = 100 * (np.arange(40) % 25 == 7)
    names = [HOSTILE, *(f"part {n:03}" for n in range(1, 500))]
    history = pd.DataFrame(demand, pd.date_range("2024-01-01", periods=40, freq="7D"), names)
    items = pd.DataFrame({"item": names, "on_hand": 600, "unit_cost": 2})
    planner = Planner(history, lead_time=1, fill_rate=0.999, items=items)
    path, table = tmp_path_factory.mktemp("report") / "plan.html", planner.plan()
    planner.write_report(path, plan=table)
    return path.as_uri(), table


@pytest.fixture
def page(report):
    browser, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (browser and driver):
        assert not os.environ.get("SAFESTOCK_BROWSER"), "Chromium and its driver are missing"
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    # Chromium's sandbox does not start as root. No host name resolves, so the page is offline.
    for flag in (
        "headless",
        "no-sandbox",
        "window-size=1300,1200",
        "host-resolver-rules=MAP * ~NOTFOUND",
    ):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chromium:
        chromium.get(report[0])
        WebDriverWait(chromium, PATIENCE).until(lambda _: text(chromium, "#name"))
        yield chromium
        assert chromium.get_log("browser") == []


def find(page, selector):
    return page.find_element(By.CSS_SELECTOR, selector)


def text(page, selector):
    return find(page, selector).text


def first(page, column):
    return find(page, f"#items td.{column}")


def test_working_in_the_report(page, report):
    table = report[1]
    assert f"{table['order_value'].sum():,.2f}" in text(page, "#totals")
    assert first(page, "item").text == text(page, "#name") == "part 300"
    assert text(page, "#notes").startswith("check this level")

    find(page, "#items th.order_up_to").click()
    top = table.nlargest(2, "order_up_to")
    first(page, "item").click()
    assert text(page, "#name") == top["item"].iloc[0]
    assert f"{top['order_up_to'].iloc[0]:,}" in text(page, "#facts")
    find(page, "#items").send_keys(Keys.ARROW_DOWN)
    assert text(page, "#name") == top["item"].iloc[1]

    history, forecast, high, low = page.execute_script("return chart.data.slice(1, 5)")
    assert sum(value is not None for value in history) == 40
    assert low[40] < forecast[40] < high[40]
    assert forecast[40] == pytest.approx(top["mean_demand"].iloc[1], rel=1e-3)

    find(page, "#only-orders").click()
    assert text(page, "#count").startswith(f"{(table['order_quantity'] > 0).sum()} of 500")
    find(page, "#only-orders").click()
    find(page, "#search").send_keys("ONERROR")
    assert text(page, "#count").startswith("1 of 500")
    assert text(page, "#name") == first(page, "item").get_attribute("textContent") == HOSTILE
    assert page.title == "Stock plan: demand"
    assert len(page.find_elements(By.TAG_NAME, "img")) == 1  # the service curve
