"""The page in a real browser."""

import asyncio
import dataclasses
import re
from contextlib import AsyncExitStack

import numpy as np
import pytest
import pytest_asyncio

from stream_dsssp.files.graphs import read_graph
from stream_dsssp.kafka.live import Phase
from stream_dsssp.web.server import serve
from tests.support.browser import Map, chromium, expect, new_page
from tests.support.data import real_file
from tests.support.stage import SQUARE, Stage, edge

MARKUP = [
    '<img src=x onerror="document.title=1">',
    "<script>alert(1)</script>",
    "</li><b>&amp;",
    "\"'><svg/onload=1>",
]
CORNERS = dataclasses.replace(SQUARE, coordinates=np.array([(0, 0), (0, 1), (1, 1), (1, 0)], float))
TOP, LEFT, RIGHT = (0.5, 0), (0, 0.5), (1, 0.5)

pytestmark = pytest.mark.asyncio(loop_scope="module")


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def browser():
    async with chromium() as browser:
        yield browser


@pytest_asyncio.fixture(loop_scope="module")
async def visit(browser):
    async with AsyncExitStack() as stack:

        async def open_page(*stages, **options):
            networks = {stage.live.name: stage.live for stage in stages}
            url = await stack.enter_async_context(serve(networks, "127.0.0.1", 0, **options))
            for stage in stages:
                stage.start()
            return await stack.enter_async_context(new_page(browser, url))

        yield open_page


async def test_a_failure_moves_the_route_and_reaches_every_panel(visit):
    stage = Stage(CORNERS)
    page = await visit(stage)
    drawn = Map(page)
    await expect(page.locator("#selected-route li")).to_have_text(["a", "b", "c"])
    await drawn.shows(TOP, "route")
    stage.live.lag = {0: 41}
    await stage.commit(edge("delete", "a", "b"), edge("increase", "b", "c", 50))
    await expect(page.locator("#selected-route li")).to_have_text(["a", "d", "c"])
    for spot, colour in ((RIGHT, "route"), (LEFT, "failed"), (TOP, "slowed")):
        await drawn.shows(spot, colour)
    await expect(page.locator("#alerts li").first).to_contain_text(
        re.compile(r"12\.5 \(\+39%\) · over limita . b failed")
    )
    await expect(page.locator("#watches .worse")).to_contain_text("12.5")
    await expect(page.locator("#charts strong")).to_contain_text([re.compile("s$"), re.compile("s$"), "41"])

    await drawn.click(TOP)
    await expect(page.locator("#tooltip")).to_have_text(re.compile(r"b . cweight 50, normally 5$"))
    await stage.commit(
        edge("insert", "c", "new", 1), {"op": "watch", "vertex": "new"}, edge("delete", "a", "d")
    )
    await expect(page.locator("#selected-distance")).to_have_text("unreachable")
    await expect(page.locator("#watch-summary")).to_have_text("2 · 2 unreachable")
    await expect(page.locator("#improved-count")).to_have_text("1")


async def test_markup_in_names_ids_and_reasons_stays_text(visit):
    stage = Stage(dataclasses.replace(CORNERS, names=MARKUP), name=MARKUP[0])
    page = await visit(stage)
    await expect(page.locator("#selected-route li")).to_have_text(MARKUP[:3])
    await expect(page.locator("#networks")).to_have_text(MARKUP[0])
    await stage.commit(edge("delete", "a", "b"), {"op": "watch", "vertex": MARKUP[1]})
    await expect(page.locator("#alerts")).to_contain_text(f"{MARKUP[1]} failed")
    await page.locator("#watches button", has_text=MARKUP[1]).click()
    await expect(page.locator("#selected-bounds")).to_have_text("not in the graph")
    await Map(page).click((0, 1))
    await expect(page.locator("#tooltip b")).to_have_text(MARKUP[0])
    await page.fill("#search", "<SVG")
    await page.locator("#matches button", has_text=MARKUP[3]).click()
    await expect(page.locator("#selected-name")).to_have_text(MARKUP[3])
    stage.live.enter(Phase.STOPPED, MARKUP[0])
    await expect(page.locator("#notice")).to_have_text(MARKUP[0])
    assert await page.locator("main img, body script, svg[onload], aside b").count() == 0


async def test_in_the_demo_a_click_fails_a_link_and_another_restores_it(visit):
    stage, sent = Stage(CORNERS), []

    async def send_event(event):
        sent.append((event.op, event.u, event.v))
        await stage.commit(event.as_dict())

    page = await visit(stage, send_event=send_event)
    await expect(page.locator("#selected-distance")).to_have_text("9")
    for failed, distance in (("1", "12.5"), ("0", "9")):
        await Map(page).click(LEFT)
        await expect(page.locator("#failed-count")).to_have_text(failed)
        await expect(page.locator("#selected-distance")).to_have_text(distance)
    assert sent == [("delete", "a", "b"), ("restore", "a", "b")]


async def test_dragging_and_zooming_move_the_picture(visit):
    page = await visit(Stage(CORNERS))
    drawn = Map(page)
    await drawn.shows(TOP, "route")
    await page.mouse.move(*await drawn.position((0.5, 0.2)))
    await page.mouse.down()
    await page.mouse.move(*await drawn.position((0.5, 0.7)))
    await page.mouse.up()
    await drawn.shows((0.5, 0.5), "route")
    await page.keyboard.press("0")
    await page.keyboard.press("-")
    await drawn.shows((0.5, 1 / 6), "route")
    await page.mouse.wheel(0, 400 * np.log(2))
    await drawn.shows((0.5, (1 / 6 + 0.7) / 2), "route")


async def test_the_page_asks_for_the_token_until_it_is_right(visit):
    page = await visit(Stage(), token="s3cret")
    await page.fill("#token", "wrong")
    await page.keyboard.press("Enter")
    await expect(page.locator("#login-problem")).to_be_visible()
    await page.fill("#token", "s3cret")
    await page.keyboard.press("Enter")
    await expect(page.locator("#alerts")).to_contain_text("at start-up")
    await page.reload()
    await expect(page.locator("#selected-distance")).to_have_text("9")


async def test_a_narrow_window_switches_networks_without_scrolling_sideways(visit):
    page = await visit(Stage(name="east"), Stage(sources="d", name="west"))
    await page.set_viewport_size({"width": 360, "height": 700})
    await expect(page.locator("#hint")).to_have_text("Positions are computed for 4 vertices.")
    await page.select_option("#networks", "west")
    await expect(page.locator("#selected-distance")).to_have_text("6.5")
    assert await page.evaluate("document.documentElement.scrollWidth") == 360


async def test_the_page_says_when_the_service_is_gone_and_follows_its_successor(browser):
    old, new = Stage(), Stage(sources="d")
    async with AsyncExitStack() as stack:
        async with serve({"default": old.live}, "127.0.0.1", 0) as url:
            old.start()
            page = await stack.enter_async_context(new_page(browser, url))
            await expect(page.locator("#alerts li button")).to_have_count(1)
        await expect(page.locator("#phase")).to_have_text("offline")
        async with serve({"default": new.live}, "127.0.0.1", int(url.rpartition(":")[2])):
            new.start()
            await expect(page.locator("#selected-distance")).to_have_text("6.5")
            await expect(page.locator("#alerts li button")).to_have_count(2)


async def test_seattle_can_be_searched_routed_and_picked(visit):
    graph = await asyncio.to_thread(read_graph, real_file("seattle.gr.gz"))
    assert graph.coordinates is not None
    stage = Stage(graph, "42536", {})
    page = await visit(stage)
    await expect(page.locator("#canvas")).to_have_attribute("aria-busy", "false")
    await page.fill("#search", "1000")
    await page.keyboard.press("Enter")
    await expect(page.locator("#selected-name")).to_have_text("1000")
    route = stage.processor.engine.route("1000")
    await expect(page.locator("#selected-bounds")).to_contain_text(f"{len(route) - 1:,} links")
    await page.click("#zoom-fit")
    await Map(page).click((0.5, 0.5))
    await expect(page.locator("#selected-name")).not_to_have_text("1000")
