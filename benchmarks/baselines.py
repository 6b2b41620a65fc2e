"""The least that an aiokafka program can do with the same records. Each runs as its own process."""

import asyncio
import logging
import sys
import time

import msgpack
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition


def reader(bootstrap: str, topic: str) -> AIOKafkaConsumer:
    return AIOKafkaConsumer(
        topic, bootstrap_servers=bootstrap, isolation_level="read_committed", auto_offset_reset="earliest"
    )


async def decode(bootstrap: str, topic: str) -> None:
    """Prints how many records it has decoded, and when, after each fetch."""
    async with reader(bootstrap, topic) as consumer:
        decoded = 0
        while True:
            for records in (await consumer.getmany(timeout_ms=1000)).values():
                for record in records:
                    msgpack.unpackb(record.value)
                decoded += len(records)
                print(decoded, time.time(), flush=True)


async def echo(bootstrap: str, topic: str, output: str) -> None:
    """Copies each `watch` event, as we alert on each, with the offsets. It retries as soon as we do."""
    logging.disable(logging.WARNING)
    producer = AIOKafkaProducer(bootstrap_servers=bootstrap, transactional_id=output, retry_backoff_ms=10)
    async with producer, reader(bootstrap, topic) as consumer:
        while True:
            for records in (await consumer.getmany(timeout_ms=1000)).values():
                watches = [record for record in records if msgpack.unpackb(record.value)["op"] == "watch"]
                async with producer.transaction():
                    receipts = [await producer.send(output, record.value, record.key) for record in watches]
                    offsets = {TopicPartition(topic, 0): records[-1].offset + 1}
                    await producer.send_offsets_to_transaction(offsets, output)
                    await asyncio.gather(*receipts)


if __name__ == "__main__":
    asyncio.run({"decode": decode, "echo": echo}[sys.argv[1]](*sys.argv[2:]))
