"""The page in a real browser."""

import asyncio
import dataclasses
import re
from contextlib import AsyncExitStack

import numpy as np
import pytest
import pytest_asyncio

from stream_dsssp.files.graphs import read_graph
from stream_dsssp.graph.draft import Labels
from stream_dsssp.processing.questions.risks import RiskOptions
from stream_dsssp.service.live import Phase
from stream_dsssp.web.page import drawing
from stream_dsssp.web.page.placement import place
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
TOP, LEFT, RIGHT, BOTTOM = (0.5, 0), (0, 0.5), (1, 0.5), (0.5, 1)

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
        re.compile(r"12\.5 \(\+39%\)over limit 10a . b failed")
    )
    await expect(page.locator("#watches .worse")).to_contain_text("12.5")
    await expect(page.locator("#charts")).to_be_hidden()
    await page.get_by_role("button", name="Timings").click()
    await expect(page.locator("#charts")).to_be_visible()
    await page.keyboard.press("Escape")
    await expect(page.locator("#charts strong")).to_contain_text([re.compile("s$"), re.compile("s$"), "41"])

    await page.mouse.move(*await drawn.position(TOP))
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


async def test_what_if_is_drawn_apart_and_changes_nothing(visit):
    stage = Stage(CORNERS)
    page = await visit(stage)
    drawn = Map(page)
    await drawn.shows(TOP, "route")
    await drawn.click(TOP)
    await page.get_by_role("button", name="What if this fails?").click()
    await expect(page.locator("#outcomes li")).to_have_text("c9 → 12.5would be over limit 10")
    await expect(page.locator("#supposing")).to_contain_text("not the real state")
    await drawn.shows(TOP, "supposed")
    await expect(page.locator("#watches li")).to_have_text("climit 10 · 9")
    await expect(page.locator("#down li")).to_have_text("Nothing is down.")
    assert len(stage.processor.engine.changes()) == 0

    await stage.commit(edge("delete", "a", "d"))
    await page.click("#ask-again")
    await expect(page.locator("#outcomes li")).to_have_text("c9 → unreachable")
    await page.keyboard.press("Escape")
    await expect(page.locator("#supposing")).to_be_hidden()
    await expect(page.locator("#what-if")).to_be_hidden()


async def test_parallel_links_incidents_and_steps_are_told_in_words(visit, tmp_path):
    (tmp_path / "net.csv").write_text("u,v,weight,circuit\na,b,4,main\na,b,6,spare\nb,c,5,last\n")
    stage = Stage(read_graph(tmp_path / "net.csv", link_column="circuit"))
    page = await visit(stage)
    newest = page.locator("#alerts li").first
    works = {"op": "incident", "id": MARKUP[0], "links": ["main"], "start": 4e12, "end": 5e12}
    await stage.commit(works, {"op": "delete", "link": "spare"})
    await expect(page.locator("#down li")).to_have_text(re.compile("a . b1 of 2 up · spare failed"))
    await expect(page.locator("#incidents li")).to_contain_text(
        re.compile(r"planned for .*2096.*closes main")
    )
    await page.click("[aria-controls=incidents]")
    await page.click("#incidents button")
    await page.get_by_role("button", name="What if it began now?").click()
    await expect(page.locator("#outcomes li")).to_have_text("c9 → unreachable")

    stage.announce(stage.processor.tick(4e12))
    await expect(newest).to_contain_text(f"incident {MARKUP[0]} began")
    await expect(page.locator("#incidents li")).to_contain_text("active until")
    await page.click("[aria-controls=down]")
    await page.click("#down button")
    await expect(page.locator("#selected-parts li")).to_have_text(
        [f"main: closed by {MARKUP[0]}; otherwise weight 4", "spare: failed, normally 6"]
    )
    await stage.commit({"op": "restore", "link": "spare", "id": "ticket-9"})
    await expect(newest).to_contain_text("link spare restored (ticket-9)")
    stage.announce(stage.processor.tick(5e12))
    await expect(newest).to_contain_text(f"incident {MARKUP[0]} ended")
    await page.locator("#selected-parts li", has_text="main: weight 4").get_by_role("button").click()
    await expect(page.locator("#outcomes li")).to_contain_text("9 → 11")
    await stage.commit({"op": "set_many", "id": "noon", "link": ["main", "last"], "weight": [1, 1]})
    await expect(newest).to_contain_text("noon: 2 changes at once")


async def test_a_site_has_one_distance_which_reads_on_the_right_side_of_its_limit(visit):
    stage = Stage(CORNERS, watches={"c": 10.0, "b": None}, settle=0)
    page = await visit(stage)
    row = page.locator("#watches button", has_text="limit")

    async def settle(*events):
        await stage.commit(*events)
        stage.announce(stage.processor.end_step())

    await settle(edge("set", "b", "c", 5.05))
    await expect(page.locator("#selected-note")).to_contain_text("The last alert said 9.")
    await expect(page.locator("#selected-distance")).to_have_text("9.05")
    await expect(row).to_have_text("climit 10 · 9.05")
    await row.focus()
    await settle(edge("set", "a", "d", 7), edge("set", "b", "c", 6.001))
    await expect(row).to_have_text("cover limit 10 · 10.001")
    await expect(row).to_be_focused()
    await expect(page.locator("#selected-distance.worse")).to_have_text("10.001")
    await expect(page.locator("#over-count")).to_have_text("1")
    await expect(page.locator("#alerts li").first).to_contain_text(
        re.compile("2 changes, the last: b . c changed")
    )
    await Map(page).shows((1, 0), "slowed")
    await settle(edge("delete", "a", "b"), edge("delete", "b", "c"))
    await expect(page.locator("#watches li").first).to_have_text("bunreachable")
    await expect(row).to_be_focused()


async def test_watches_follow_their_alerts_while_the_live_data_rests(visit, monkeypatch):
    monkeypatch.setattr(drawing, "REST_FACTOR", 1e9)
    stage = Stage(CORNERS, watches={"b": None, "c": 10.0})
    page = await visit(stage)
    await expect(page.locator("#selected-name")).to_have_text("b")
    await stage.commit(edge("delete", "b", "c"))
    await expect(page.locator("#watches .worse")).to_have_text("over limit 10 · 12.5")
    await expect(page.locator("#failed-count")).to_have_text("0")


async def test_a_street_map_speaks_of_streets_and_minutes_and_gives_its_credit(visit):
    streets = Labels(["High Street", MARKUP[0], "", "Mill Lane"], np.arange(4))
    town = dataclasses.replace(
        CORNERS,
        weights=CORNERS.weights * 60,
        lengths=np.full(4, 1000.0),
        geographic=True,
        coordinates=CORNERS.coordinates / 100,
        edge_names=streets,
        unit="s",
        credit=MARKUP[1],
    )
    stage = Stage(town, watches={"c": 600.0}, reverse=True)
    page = await visit(stage)
    await expect(page.locator("#selected-route li")).to_have_text(["c", MARKUP[0], "High Street", "a"])
    await expect(page.locator("#selected-kind")).to_have_text("Route from")
    await expect(page.locator("#credit")).to_have_text(MARKUP[1])
    await stage.commit({"op": "set", "u": "a", "v": "b", "speed": 10})
    await expect(page.locator("#alerts li").first).to_contain_text(
        "11 min (+22%)over limit 10 minHigh Street at 10 km/h"
    )
    line = {"type": "LineString", "coordinates": [[0, 0], [0, 0.01]]}
    await stage.commit({"op": "incident", "id": "parade", "geometry": line})
    await expect(page.locator("#incidents li")).to_contain_text("closes High Street")
    await expect(page.locator("#down li")).to_have_text("High Streetclosed by parade")
    await expect(page.locator("#selected-distance")).to_have_text("12 min 30 s")
    await page.fill("#search", "mill")
    await page.keyboard.press("Enter")
    await expect(page.locator("#selected-name")).to_have_text("Mill Lane")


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
    await page.click("#ask-mode")
    await Map(page).click(LEFT)
    await expect(page.locator("#outcomes li")).to_contain_text("9 → 12.5")
    assert sent == [("delete", "a", "b"), ("restore", "a", "b")]


async def test_a_link_is_closed_and_reopened_where_the_service_takes_events(visit):
    page = await visit(Stage(CORNERS, accepts_events=True))
    await expect(page.locator("#selected-distance")).to_have_text("9")
    await Map(page).click(LEFT)
    await page.get_by_role("button", name="Close it").click()
    await expect(page.locator("#watches .worse")).to_have_text("over limit 10 · 12.5")
    await expect(page.locator("#failed-count")).to_have_text("1")
    await page.get_by_role("button", name="Reopen it").click()
    await expect(page.locator("#watches li")).to_have_text("climit 10 · 9")
    await expect(page.locator("#alerts li").first).to_contain_text("b restored (page)")


async def test_pairs_are_told_apart_by_source_on_a_network_that_has_none(visit):
    stage = Stage(CORNERS, (), {("a", "c"): 10.0, ("d", "c"): 10.0})
    page = await visit(stage)
    await expect(page.locator("#watches li")).to_have_text(["a → climit 10 · 9", "d → climit 10 · 6.5"])
    await expect(page.locator("#colouring")).to_be_hidden()
    await page.locator("#watches button", has_text="d → c").click()
    await page.reload()
    await expect(page.locator("#selected-route li")).to_have_text(["d", "c"])
    await Map(page).shows(RIGHT, "route")
    await Map(page).click(RIGHT)
    await expect(page.locator("#selected-actions button")).to_have_text(["What if this fails?"])
    await page.click("#selected-actions button")
    await expect(page.locator("#outcomes li")).to_have_text("d → c6.5 → 15would be over limit 10")
    await stage.commit(edge("delete", "d", "c"))
    await expect(page.locator("#alerts li").first).to_contain_text("d → c15")
    await expect(page.locator("#watches li")).to_have_text(["d → cover limit 10 · 15", "a → climit 10 · 9"])
    await Map(page).click((1, 0))
    await expect(page.locator("#selected-name")).to_have_text("d → c")
    await expect(page.locator("#reasons li")).to_have_text(re.compile("[cd] . [cd] is down"))
    await Map(page).click((0, 0))
    await expect(page.locator("#selected-note")).to_contain_text("no source to measure from")


async def test_a_site_at_risk_shows_its_link_and_detour_and_then_its_causes(visit):
    stage = Stage(CORNERS, risks=RiskOptions())
    page = await visit(stage)
    await expect(page.locator("#watches .at-risk")).to_have_text("at risk · 9")
    await expect(page.locator("#reasons li")).to_have_text(re.compile("^b . c"))
    await expect(page.locator("#reasons-text")).to_contain_text("the detour takes 12.5")
    for spot in (BOTTOM, RIGHT):
        await Map(page).shows(spot, "at-risk")
    await stage.commit(edge("delete", "a", "b"), edge("increase", "d", "c", 8))
    await expect(page.locator("#reasons li")).to_have_text(
        [re.compile("a . b is downon its usual route"), re.compile("is slowon a detour8, normally 6.5")]
    )
    await expect(page.locator("#at-risk-count")).to_have_text("0")


async def test_two_planned_works_that_hurt_only_together_show_on_the_timeline(visit):
    stage, hour = Stage(CORNERS, watches={"c": None}), 3_600_000
    page = await visit(stage)
    await expect(page.locator("#selected-distance")).to_have_text("9")
    await expect(page.locator("#timeline")).to_be_hidden()
    for key, ends, start in (("west", ["a", "b"], 4e12), ("east", ["d", "c"], 4e12 + hour)):
        await stage.commit(
            {"op": "incident", "id": key, "edges": [ends], "start": start, "end": start + 2 * hour}
        )
    await expect(page.locator("#bars li")).to_have_text(["west", "east"])
    await expect(page.locator("#periods button")).to_have_text("c cut off")
    harm, east = [await page.locator(f"#{name} button").last.bounding_box() for name in ("periods", "bars")]
    assert (harm["x"], 2 * harm["width"]) == pytest.approx((east["x"], east["width"]), abs=1)
    await page.click("#periods button")
    await expect(page.locator("#selected-parts li")).to_have_text("cunreachable")
    await page.locator("#bars button", has_text="west").click()
    await page.get_by_role("button", name="What will it do?").click()
    await expect(page.locator("#outcomes li")).to_contain_text("9 → unreachable")
    await expect(page.locator("#verdict")).to_contain_text("This counts east")


async def test_roads_are_coloured_live_and_a_station_can_be_out_of_service(visit):
    stage = Stage(CORNERS, ["a", "c"], {"b": None})
    page = await visit(stage)
    drawn = Map(page)
    await page.click("#deselect")
    await page.select_option("#colour-by", "source")
    await drawn.shows((0.25, 0), "source-0")
    await drawn.shows((0.75, 0), "source-1")
    await drawn.click((0, 1))
    await expect(page.locator("#question")).to_have_text("a is out of service?")
    await expect(page.locator("#outcomes li")).to_have_text("b4 → 5")
    await drawn.shows((0.25, 0), "source-1")
    await page.keyboard.press("Escape")
    await page.select_option("#colour-by", "beyond")
    await page.fill("#beyond", "5.5")
    await expect(page.locator("#scale li")).to_have_text(["Within75%", "Beyond25%"])
    await drawn.shows((1, 0.75), "range-5")
    await stage.commit({"op": "disable", "vertex": "a"}, edge("delete", "d", "c"))
    await expect(page.locator("#scale li").last).to_have_text("Cut off now50%")
    await expect(page.locator("#selected-distance.bad")).to_have_text("out of service")
    await page.reload()
    await expect(page.locator("#beyond")).to_have_value("5.5")


async def test_the_theme_follows_the_browser(visit):
    page = await visit(Stage(CORNERS))
    for scheme, ground in (("light", "rgb(243, 246, 250)"), ("dark", "rgb(9, 14, 24)")):
        await page.emulate_media(color_scheme=scheme)
        await expect(page.locator("body")).to_have_css("background-color", ground)
        await Map(page).shows(TOP, "route")


async def test_after_a_restart_a_breach_is_not_hidden_and_a_column_gives_the_unit(visit, tmp_path):
    (tmp_path / "net.csv").write_text("u,v,latency_ms\na,b,4\nb,c,7\n")
    stage = Stage(read_graph(tmp_path / "net.csv"))
    stage.announce = lambda alerts: None  # a worker that has recovered repeats no alert
    page = await visit(stage)
    await expect(page.locator("#selected-distance")).to_have_text("11 ms")
    await expect(page.locator("#alerts")).to_contain_text("1 site is still over the limit")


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
    await page.click("#flip")
    await page.reload()
    await drawn.shows((0.5, 1), "route")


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
    await expect(page.locator("#networks")).to_have_value("west")
    assert await page.evaluate("document.documentElement.scrollWidth") == 360
    await page.select_option("#networks", "east")
    await expect(page.locator("#selected-distance")).to_have_text("9")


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
    drawn = place(graph)[0]
    assert drawn[graph.ids.find("42536"), 1] > 0.7  # West Seattle is in the south
    stage = Stage(graph, "42536", {})
    page = await visit(stage)
    await expect(page.locator("#canvas")).to_have_attribute("aria-busy", "false")
    await expect(page.locator("#credit")).to_have_text("© OpenStreetMap contributors")
    await page.fill("#search", "1000")
    await page.keyboard.press("Enter")
    await expect(page.locator("#selected-name")).to_have_text("1000")
    route = stage.processor.engine.route("1000")
    await expect(page.locator("#selected-bounds")).to_contain_text(f"{len(route) - 1:,} links")
    await page.click("#zoom-fit")
    await Map(page).click((0.5, 0.5))
    await expect(page.locator("#selected-name")).not_to_have_text("1000")
    await page.select_option("#colour-by", "source")
    await expect(page.locator("#scale li").first).to_contain_text("42536")
