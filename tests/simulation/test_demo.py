import asyncio
import re
from itertools import islice

import pytest

from stream_dsssp import Engine
from stream_dsssp.events.watch_keys import key_fields
from stream_dsssp.simulation.demo.audit import check_risk, largest_error
from stream_dsssp.simulation.demo.backbone import Backbone
from stream_dsssp.simulation.verify import BrokenPromise
from tests.support.browser import chromium, expect, new_page
from tests.support.program import PROGRAM, dsssp, environment, free_address, get


def test_the_demo_shows_named_alerts_latency_and_its_check_and_exits():
    result = dsssp("demo", "--seconds=2", "--listen=127.0.0.1:0")
    assert result.returncode == 0, result.stderr
    assert re.search(r"[A-Z][a-z]+ +[\d,]+ km +\+\d+% +.+ - .+ (failed|slowed)", result.stdout)
    assert re.search(
        r"\+\d+% +OVER [\d,]+ +duct-cut: 2 changes at once\n.* limit .*duct-mended", result.stdout
    )
    assert re.search(
        r"OVER .*incident works reported\n\nA measurement.*\n.* limit .*incident works", result.stdout
    )
    assert re.search(
        r"A spare link fails.*\n(.+ km) before  safe .*\n\1  after  AT RISK .* fails.*\n\n", result.stdout
    )
    assert re.search(r"\w+ to \w.* km .* at the start", result.stdout)
    assert "111 events gave" in result.stdout
    assert "Checked against Dijkstra: all 12 sites and 3 pairs" in result.stdout
    assert "compiled engine; 594 vertices, 1,674 edges" in result.stderr
    assert "warning" not in result.stderr


def test_the_demos_check_fails_on_stale_or_missing_alerts():
    backbone = Backbone()
    events = list(islice(backbone.troubles(), 200))
    for alerts in ([], [key_fields(key) | {"distance": 1.0} for key in backbone.watches]):
        with pytest.raises(BrokenPromise):
            largest_error(backbone, events, alerts, 0.05)


def test_the_demos_check_fails_on_an_alert_that_is_close_but_across_the_limit():
    backbone = Backbone()
    alerts = [key_fields(key) for key in backbone.watches]
    for alert in alerts:
        engine = Engine(backbone.graph, alert.get("source", backbone.source), 0)
        alert["distance"] = 1.02 * engine.distance(alert["vertex"])
    assert largest_error(backbone, [], alerts, 0.05) == pytest.approx(0.02)
    with pytest.raises(BrokenPromise, match=" to "):
        largest_error(backbone, [], alerts[:-1], 0.05)
    with pytest.raises(BrokenPromise, match="its risk says"):
        check_risk(backbone, [], alerts[0] | {"worst": None, "failure": []})
    backbone.watches[alerts[0]["vertex"]] = 0.99 * alerts[0]["distance"]
    with pytest.raises(BrokenPromise):
        largest_error(backbone, [], alerts, 0.05)


def test_the_demo_names_the_settings_that_it_does_not_use(tmp_path):
    (tmp_path / "dsssp.toml").write_text('graph = "roads.csv"\nlisten = "127.0.0.1:1"\nepsilon = 0.1\n')
    result = dsssp("demo", "--config", tmp_path / "dsssp.toml", "--listen=127.0.0.1:port")
    assert "the demo did not use 'graph', 'listen'." in result.stderr


async def test_a_click_fails_a_link_through_apache_kafka(kafka):
    address = free_address()
    flags = ("--seconds=0", "--keep-running", f"--listen={address}", f"--bootstrap-servers={kafka.bootstrap}")
    async with chromium() as browser:
        demo = await asyncio.create_subprocess_exec(
            *PROGRAM, "demo", *flags, env=environment(), stdout=asyncio.subprocess.PIPE
        )
        try:
            async with asyncio.timeout(90):
                await demo.stdout.readuntil(b"Checked against Dijkstra")
                async with new_page(browser, f"http://{address}") as page:
                    await click_on_the_route(page)
                    await expect(page.locator("#alerts li").first).to_contain_text("failed")
                await demo.stdout.readuntil(b" failed\n")
            metrics = get(f"http://{address}/metrics")
            assert re.search(rb'dsssp_alerts_total{[^}]*kind="changed"[^}]*} [1-9]', metrics)
        finally:
            demo.terminate()
            assert await demo.wait() == 0


async def click_on_the_route(page):
    """Finds the route by its colour, and clicks where the tooltip offers to fail one of its links."""
    await expect(page.locator("#selected-route li").first).to_be_visible()
    stops = await page.locator("#selected-route li").all_inner_texts()
    for x, y in await page.evaluate(ROUTE_PIXELS):
        await page.mouse.move(x, y)
        await page.wait_for_timeout(150)
        tooltip = await page.locator("#tooltip").inner_text()
        if (
            await page.is_visible("#tooltip")
            and "to fail" in tooltip
            and sum(stop in tooltip for stop in stops) == 2
        ):
            return await page.mouse.click(x, y)
    pytest.fail("no link of the route could be pointed at")


ROUTE_PIXELS = """async () => {
  await new Promise((drawn) => setTimeout(drawn, 1000));
  const canvas = document.getElementById("canvas"), box = canvas.getBoundingClientRect();
  const hex = getComputedStyle(canvas).getPropertyValue("--route");
  const wanted = hex.match(/\\w\\w/g).map((pair) => parseInt(pair, 16));
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height), found = [];
  for (let at = 0; at < data.length; at += 4)
    if (wanted.every((value, part) => Math.abs(data[at + part] - value) < 10))
      found.push([box.x + (at / 4) % canvas.width, box.y + Math.floor(at / 4 / canvas.width)]);
  return found.filter((_, index) => index % 5 === 0);
}"""
