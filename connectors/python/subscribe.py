"""Prints stream-dsssp's alerts or dead letters as JSON lines. Needs only confluent-kafka and msgpack."""

import argparse
import contextlib
import json
import sys
import uuid
from typing import Any

import msgpack
from confluent_kafka import Consumer

ERROR = "dsssp.error."


def decode_alert(value: bytes) -> Any:
    return json.loads(value) if value.startswith(b"{") else msgpack.unpackb(value)


def describe_rejection(headers: Any) -> dict[str, Any]:
    """What a dead letter's headers say. Empty for any other record."""
    facts: dict[str, Any] = {
        name.removeprefix(ERROR): value.decode() for name, value in headers or () if name.startswith(ERROR)
    }
    return facts | {"members": json.loads(facts["members"])} if "members" in facts else facts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bootstrap-servers", default="127.0.0.1:9092")
    parser.add_argument("--topic", default="distance-alerts")
    parser.add_argument("--group", default=f"subscriber-{uuid.uuid4()}", help="resume where it left off")
    parser.add_argument("--count", type=int, help="stop after this many alerts")
    options = parser.parse_args()
    consumer = Consumer(
        {
            "bootstrap.servers": options.bootstrap_servers,
            "group.id": options.group,
            "auto.offset.reset": "earliest",
            "isolation.level": "read_committed",  # skips the alerts of batches that were rolled back
        }
    )
    consumer.subscribe([options.topic])
    seen = 0
    with contextlib.closing(consumer), contextlib.suppress(KeyboardInterrupt):
        while seen != options.count:
            message = consumer.poll(1.0)
            if message is None:
                continue
            if message.error():
                print(message.error(), file=sys.stderr)
            elif (rejection := describe_rejection(message.headers())) or message.value():
                print(json.dumps(rejection or decode_alert(message.value() or b"")), flush=True)
                seen += 1


if __name__ == "__main__":
    main()
