import pytest

from deploy.kafka.broker import QUICK_START, Broker, UnavailableError, free_port


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail a test that would be skipped")
    parser.addoption("--faults", type=int, help="how many faults to inject; by default one of each kind")
    parser.addoption("--fault-seed", type=int, default=0)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests with a broker mostly wait. Two workers begin with those, and a third with the rest."""
    groups = {item: _group(item) for item in items}
    for item, group in groups.items():
        item.add_marker(pytest.mark.xdist_group(group))
    items.sort(key=lambda item: (not groups[item].startswith("broker-"), item.path.name == "test_faults.py"))


def _group(item):
    if "start_broker" not in item.fixturenames:
        return f"{item.path.parent.name}/{item.path.stem}"
    folder = item.path.parent.name
    return "broker-1" if folder in ("kafka", "client", "workers") else "broker-2"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _refuse_skip((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _refuse_skip((yield), collector.config)


def _refuse_skip(report, config):
    if report.skipped and config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"skipped under --no-skips: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def start_broker(tmp_path_factory):
    brokers = []

    def start(kind=Broker, **options):
        try:
            brokers.append(kind(tmp_path_factory.mktemp("kafka"), java_options=QUICK_START, **options))
        except UnavailableError as error:
            pytest.skip(str(error))
        brokers[-1].start()
        return brokers[-1]

    yield start
    for broker in brokers:
        broker.kill()


@pytest.fixture(scope="session")
def kafka(start_broker):
    """Apache Kafka on free loopback ports."""
    # The log cleaner and retention act at once, for the topics whose settings ask for it.
    oauth_port, oauth = free_port(), "listener.name.sasl_plaintext.oauthbearer"
    broker = start_broker(
        listeners={"SASL_PLAINTEXT": oauth_port},
        settings={
            "sasl.enabled.mechanisms": "OAUTHBEARER",
            f"{oauth}.connections.max.reauth.ms": 3_600_000,  # so a connection ends with its token
            f"{oauth}.sasl.jaas.config": (
                "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required "
                'unsecuredLoginStringClaim_sub="broker" unsecuredValidatorRequiredScope="kafka";'
            ),
            "group.max.session.timeout.ms": 60_000,
            "log.cleaner.backoff.ms": 200,
            "log.initial.task.delay.ms": 0,
            "log.retention.check.interval.ms": 500,
        },
    )
    broker.oauth_bootstrap = f"127.0.0.1:{oauth_port}"
    return broker
