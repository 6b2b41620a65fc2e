"""From an event to a webhook and to Slack, through a real Prometheus and a real Alertmanager."""

import json
import threading
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.request import Request

import pytest

from tests.deploy.monitoring import alertmanager, prometheus
from tests.support.program import PROGRAM, eventually, free_address, get, running

SITE = '<!channel> "Köln" & co'
GRAPH = {
    "nodes": [
        {"id": "lon", "name": "London"},
        {"id": "ams", "name": "Amsterdam"},
        {"id": "cgn", "name": SITE},
    ],
    "links": [
        {"source": "lon", "target": "cgn", "ms": 10},
        {"source": "lon", "target": "ams", "ms": 6},
        {"source": "ams", "target": "cgn", "ms": 8},
    ],
}


@pytest.fixture
def receiver():
    """Its address, and the bodies that were posted to it, by path."""
    posted = defaultdict(list)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            posted[self.path].append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b"ok")

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", posted
        server.shutdown()


def test_a_spare_link_s_failure_and_planned_works_reach_both_receivers(tmp_path, receiver):
    url, posted = receiver
    service, manager = free_address(), free_address()
    (tmp_path / "graph.json").write_text(json.dumps(GRAPH))
    (tmp_path / "watches.csv").write_text("source,vertex,limit\nlon,cgn,20\n")
    flags = ["--weight=ms", "--unit=ms", "--risks=links", "--watch-metrics", f"--listen={service}"]

    def send(*events):
        answer = get(Request(f"http://{service}/v1/events", json.dumps({"events": events}).encode()))
        assert json.loads(answer)["rejected"] == []

    def delivered(status, *summaries):
        alerts = [alert for body in posted["/webhook"] for alert in body["alerts"]]
        assert {one["annotations"]["summary"] for one in alerts if one["status"] == status} >= set(summaries)
        slack = "".join(body["attachments"][0]["text"] for body in posted["/slack"])
        for summary in summaries:
            escaped = summary.replace(SITE, '&lt;!channel&gt; "Köln" &amp; co')
            assert ("No longer so: " if status == "resolved" else "") + escaped in slack

    at_risk = f"One failure would cut off {SITE} from London (network default). It is now at 10 ms, "
    at_risk += "with a limit of 20 ms."
    planned = f"Planned incidents will leave {SITE} 30 ms from London, over its limit of 20 ms, "
    planned += "starting 2100-01-01 22:00 UTC (network default)."
    with (
        running(*PROGRAM, "serve", tmp_path / "graph.json", "--watch-file", tmp_path / "watches.csv", *flags),
        alertmanager(tmp_path, manager, f"{url}/slack", f"{url}/webhook"),
        prometheus(tmp_path, free_address(), service, manager),
    ):
        assert json.loads(eventually(lambda: get(f"http://{service}/v1/risks?at_risk=true")))["watches"] == []
        works = {
            "op": "incident",
            "id": 1,
            "edges": [["lon", "cgn"]],
            "factor": 3,
            "start": "2100-01-01T22:00Z",
        }
        send({"op": "delete", "u": "lon", "v": "ams"}, works)
        eventually(lambda: delivered("firing", at_risk, planned), 40)
        send({"op": "restore", "u": "lon", "v": "ams"})
        eventually(lambda: delivered("resolved", at_risk), 20)
    assert "<!channel>" not in json.dumps(posted["/slack"])
