"""Every metric has the prefix `dsssp_`, and `network` as its first label."""

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily


def counter(name: str, meaning: str, *labels: str) -> CounterMetricFamily:
    return CounterMetricFamily(f"dsssp_{name}", meaning, labels=["network", *labels])


def gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"dsssp_{name}", meaning, labels=["network", *labels])
