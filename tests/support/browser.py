"""The system's Chromium, driven by Playwright."""

import shutil
from contextlib import asynccontextmanager

import pytest
from playwright.async_api import async_playwright, expect

expect.set_options(timeout=30_000)

HAS_COLOUR = """([x, y, name]) => {
  const canvas = document.getElementById("canvas"), box = canvas.getBoundingClientRect();
  const hex = getComputedStyle(canvas).getPropertyValue(`--${name}`);
  const wanted = hex.match(/\\w\\w/g).map((pair) => parseInt(pair, 16));
  const { data } = canvas.getContext("2d").getImageData(x - box.x - 8, y - box.y - 8, 16, 16);
  const matches = (at) =>
    data[at + 3] > 100 && wanted.every((value, part) => Math.abs(data[at + part] - value) < 40);
  return data.some((_, at) => at % 4 === 0 && matches(at));
}"""


@asynccontextmanager
async def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if path is None:
        pytest.skip("Chromium is not installed")
    async with (
        async_playwright() as playwright,
        await playwright.chromium.launch(executable_path=path) as browser,
    ):
        yield browser


@asynccontextmanager
async def new_page(browser, url):
    """Fails if the page throws, opens a dialog, breaks its security policy or asks another server."""
    faults = []
    async with await browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        page = await context.new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("request", lambda request: request.url.startswith(url) or faults.append(request.url))
        page.on("console", lambda line: _is_fault(line) and faults.append(line.text))
        await page.goto(url)
        yield page
    assert faults == []


def _is_fault(line):
    # The browser also logs each 401, 404 and 503, which the page expects and handles.
    return line.type == "error" and "Failed to load resource" not in line.text


class Map:
    """Spots on the fitted picture of a square graph, from (0, 0) at top left to (1, 1)."""

    MARGIN = 28

    def __init__(self, page):
        self.page = page

    async def position(self, spot):
        box = await self.page.locator("#canvas").bounding_box()
        side = box["height"] - 2 * self.MARGIN
        return box["x"] + box["width"] / 2 + (spot[0] - 0.5) * side, box["y"] + self.MARGIN + spot[1] * side

    async def click(self, spot):
        await self.page.mouse.click(*await self.position(spot))

    async def shows(self, spot, colour):
        for _ in range(300):
            if await self.page.evaluate(HAS_COLOUR, [*await self.position(spot), colour]):
                return
            await self.page.wait_for_timeout(100)
        pytest.fail(f"the map is not coloured {colour} at {spot}")
