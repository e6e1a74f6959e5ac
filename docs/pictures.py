"""Draws the pictures of the README and the tutorials, by following those pages.

Run `python -m docs.pictures` in a clone. It needs the `test` extra, and Chromium with its driver.
"""

import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from tests.pages import ROOT, follow, steps_of

DOCS = ROOT / "docs"
TUTORIALS = DOCS / "tutorials"
MARGIN = 12


def save(image, path):
    """With a palette, which makes the file a third of the size."""
    image.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def open_browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    # Chromium's sandbox does not start as root.
    for flag in "headless", "no-sandbox", "hide-scrollbars", "window-size=1200,2200":
        options.add_argument(f"--{flag}")
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


def show_item(browser, report, item):
    browser.get(report.as_uri())
    cell = f"//*[@id='items']//td[contains(., '{item}')]"
    WebDriverWait(browser, 60).until(lambda _: browser.find_element(By.XPATH, cell)).click()
    WebDriverWait(browser, 60).until(lambda _: item in browser.find_element(By.ID, "name").text)


def between(browser, first, following):
    """The page from the top of one element to the top of another, each given by its XPath."""
    top, bottom = (browser.find_element(By.XPATH, path).rect["y"] for path in (first, following))
    page = Image.open(io.BytesIO(browser.get_screenshot_as_png()))
    return page.crop((0, max(top - MARGIN, 0), page.width, bottom - MARGIN))


def heading(text):
    return f"//h2[.='{text}']"


def draw(browser, work):
    follow(steps_of(ROOT / "README.md")[:1], work / "readme")
    show_item(browser, work / "readme/plan.html", "synthetic_growing")
    save(between(browser, "//h1", heading("How to use the plan")), DOCS / "report.png")

    follow(steps_of(TUTORIALS / "orders.md"), work / "orders")
    show_item(browser, work / "orders/orders.html", "LED-9W")
    items = between(browser, heading("Items"), heading("How to use the plan"))
    save(items, TUTORIALS / "orders.png")
    chart = browser.find_element(By.XPATH, heading("Backtest") + "/following::img[1]")
    save(Image.open(io.BytesIO(chart.screenshot_as_png)), TUTORIALS / "backtest.png")

    follow(steps_of(TUTORIALS / "optimiser.md"), work / "optimiser")
    save(Image.open(work / "optimiser/capacities.png"), TUTORIALS / "capacities.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, open_browser() as chromium:
        draw(chromium, Path(folder))
