"""Sends JSON lines from stdin to stream-dsssp. Needs confluent-kafka and msgpack, and nothing of ours."""

import argparse
import json
import sys
from typing import Any

import msgpack
from confluent_kafka import KafkaError, KafkaException, Message, Producer


def event_key(event: Any, directed: bool) -> bytes:
    """Keeps all events about one edge, link, vertex, pair or incident on one partition and so in order."""
    op = "bundle" if isinstance(event, list) else event["op"]
    if op in ("bundle", "set_many", "prune") or (op == "clear" and "feed" in event and "id" not in event):
        return b"steps"
    if op in ("incident", "clear"):
        return str(event["id"]).encode()
    if op in ("watch", "unwatch", "disable", "enable"):
        return str(event["vertex"]).encode()
    if op in ("watch_pair", "unwatch_pair"):
        pair = [str(event["source"]), str(event["vertex"])]
        return json.dumps(pair, ensure_ascii=False, separators=(",", ":")).encode()
    if event.get("u") is None and event.get("link") is not None:
        return str(event["link"]).encode()
    ends = [str(event["u"]).encode(), str(event["v"]).encode()]
    return b"\0".join(ends if directed else sorted(ends))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bootstrap-servers", default="127.0.0.1:9092")
    parser.add_argument("--topic", default="graph-updates")
    parser.add_argument("--directed", action="store_true")
    parser.add_argument("--key", type=str.encode, help="one key for every record, to keep them all in order")
    options = parser.parse_args()
    producer = Producer(
        {
            "bootstrap.servers": options.bootstrap_servers,
            "partitioner": "murmur2_random",  # the Java client's; librdkafka's default differs
            "enable.idempotence": True,
            "message.timeout.ms": 30_000,
        }
    )
    failures = []

    def on_delivery(error: KafkaError | None, message: Message) -> None:
        if error:
            failures.append(f"an event was not delivered: {error.str()}")

    for number, line in enumerate(sys.stdin.buffer, 1):
        if not line.strip():
            continue
        try:
            event = json.loads(line)
            key, value = options.key or event_key(event, options.directed), msgpack.packb(event)
            producer.produce(options.topic, value, key, on_delivery=on_delivery)
        except (ValueError, KeyError, TypeError, OverflowError, KafkaException) as error:
            failures.append(f"line {number} was not sent: {error!r}")
            break
        if number % 10_000 == 0:
            producer.flush()  # before the client's queue fills
    producer.flush()
    if failures:
        sys.exit(failures[0])


if __name__ == "__main__":
    main()
