"""Runs Prometheus and Alertmanager on the shipped files, with shorter intervals and other addresses."""

import shutil

import yaml

from tests.support.program import ROOT, require, running

DEPLOY = ROOT / "deploy"


def prometheus(folder, listen, service, alertmanager=None):
    require("prometheus")
    config = yaml.safe_load((DEPLOY / "prometheus/local.yml").read_bytes())
    config["global"] = dict.fromkeys(config["global"], "500ms")
    config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
    config["scrape_configs"][0]["static_configs"][0]["targets"] = [service]
    config["alerting"]["alertmanagers"][0]["static_configs"][0]["targets"] = [alertmanager]
    if alertmanager is None:
        del config["alerting"]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    flags = [f"--config.file={folder}/prometheus.yml", f"--storage.tsdb.path={folder}/prometheus"]
    flags += ["--rules.alert.resend-delay=1s", "--log.level=warn"]
    return running("prometheus", *flags, f"--web.listen-address={listen}")


def alertmanager(folder, listen, slack_url, webhook_url):
    program = shutil.which("alertmanager") or "prometheus-alertmanager"
    require(program)
    config = yaml.safe_load((DEPLOY / "alertmanager/alertmanager.yml").read_bytes())
    config["route"] |= {"group_wait": "100ms", "group_interval": "500ms"}
    config["templates"] = [str(DEPLOY / "alertmanager" / name) for name in config["templates"]]
    [slack], [webhook] = config["receivers"][0]["slack_configs"], config["receivers"][1]["webhook_configs"]
    slack["api_url_file"], webhook["url"] = str(folder / "slack-url"), webhook_url
    (folder / "slack-url").write_text(slack_url + "\n")
    (folder / "alertmanager.yml").write_text(yaml.safe_dump(config))
    flags = [f"--config.file={folder}/alertmanager.yml", f"--storage.path={folder}/alertmanager"]
    flags += ["--cluster.listen-address=", "--log.level=warn"]
    return running(program, *flags, f"--web.listen-address={listen}")
