import json
import re
import subprocess
from urllib.parse import urlencode

import click
import pytest
import yaml

from stream_dsssp.cli.main import program
from tests.deploy.monitoring import DEPLOY, prometheus
from tests.support.program import (
    dsssp,
    eventually,
    example_service,
    free_address,
    get,
    require,
)

DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/stream-dsssp.json").read_bytes())


def load(name):
    return yaml.safe_load((DEPLOY / name).read_bytes())


RULES = load("prometheus/rules.yml")["groups"][0]["rules"]


@pytest.mark.parametrize("task", ["test rules rules.test.yml", "check config local.yml compose.yml"])
def test_promtool_passes(task):
    require("promtool")
    done = subprocess.run(
        ["promtool", *task.split()], cwd=DEPLOY / "prometheus", capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_rule_has_a_unit_test_in_which_it_fires():
    cases = [case for test in load("prometheus/rules.test.yml")["tests"] for case in test["alert_rule_test"]]
    assert {case["alertname"] for case in cases if case["exp_alerts"]} == {rule["alert"] for rule in RULES}


@pytest.mark.parametrize("name", ["Dockerfile", "compose.yaml", "kubernetes/deployment.yaml"])
def test_every_variable_is_an_option_of_run(name):
    flags = {
        flag for param in program.get_command(click.Context(program), "run").params for flag in param.opts
    }
    used = re.findall(r"DSSSP_(\w+)", (DEPLOY / name).read_text())
    assert used
    assert {"--" + variable.lower().replace("_", "-") for variable in used} <= flags


def test_compose_mounts_exist_and_ports_stay_on_loopback():
    for service in load("compose.yaml")["services"].values():
        assert all(port.startswith("127.0.0.1:") for port in service["ports"])
        assert all((DEPLOY / mount.split(":")[0]).is_dir() for mount in service["volumes"] if mount[0] == ".")


def test_prometheus_answers_every_dashboard_query_and_alerts_on_each_site_by_name(kafka, tmp_path):
    listen = free_address()

    def query(expression):
        url = f"http://{listen}/api/v1/query?{urlencode({'query': expression})}"
        return [series for series in json.loads(get(url))["data"]["result"] if series["value"][1] != "NaN"]

    def scraped():
        assert query("dsssp_ready == 1")

    def everything_shows():
        for panel in DASHBOARD["panels"]:
            for target in panel["targets"]:
                assert query(re.sub(r"\$__\w+", "1m", target["expr"].replace("$network", ".+"))), target
        for metric in re.findall(r"dsssp_\w+", json.dumps([RULES, DASHBOARD["templating"]])):
            assert query(metric), metric
        assert firing() == [
            ("DssspDeadLetters", None),
            ("DssspSiteAtRisk", "school"),
            ("DssspSiteCutOff", "farm"),
            ("DssspSiteCutOff", odd_name),
            ("DssspSiteOverLimit", "clinic"),
            ("DssspSitePlannedBreach", "school"),
        ]

    def unwatched_sites_are_gone():
        assert firing() == [
            ("DssspDeadLetters", None),
            ("DssspSiteAtRisk", "school"),
            ("DssspSiteCutOff", "farm"),
            ("DssspSitePlannedBreach", "school"),
        ]
        assert {series["metric"]["vertex"] for series in query("dsssp_watch_distance")} == {"farm", "school"}

    def firing():
        alerts = [series["metric"] for series in query('ALERTS{alertstate="firing"}')]
        return sorted((alert["alertname"], alert.get("vertex")) for alert in alerts)

    def send(*events):
        flags = ["--bootstrap-servers", kafka.bootstrap, "--input-topic=scraped-in"]
        sent = dsssp("send", *map(json.dumps, events), *flags)
        assert sent.returncode == 0, sent.stderr

    odd_name = 'Århus "Ø"\\\n{{ x }}'
    with example_service(
        kafka.bootstrap, "scraped", DSSSP_WATCH_METRICS="true", DSSSP_RISKS="links"
    ) as address:
        with prometheus(tmp_path, listen, address):
            eventually(scraped)
            send(
                {"op": "incident", "id": "flood", "edges": [["clinic", "farm"]]},
                {"op": "incident", "id": "works", "vertices": ["school"], "start": "2999-01-01T00:00Z"},
                {"op": "delete", "u": "clinic", "v": "moon"},
                {"op": "watch", "vertex": "clinic", "limit": 8},
                {"op": "watch", "vertex": odd_name, "limit": 8},
            )
            eventually(everything_shows, 30)
            counts = {one["metric"]["state"]: one["value"][1] for one in query("dsssp_incidents")}
            assert counts == {"active": "1", "planned": "1"}
            send({"op": "unwatch", "vertex": "clinic"}, {"op": "unwatch", "vertex": odd_name})
            eventually(unwatched_sites_are_gone, 30)
        [container] = load("kubernetes/deployment.yaml")["spec"]["template"]["spec"]["containers"]
        for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
            assert get(f"http://{address}{container[probe]['httpGet']['path']}")
