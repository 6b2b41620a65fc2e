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


async def decode(bootstrap: str, topic: str, count: str) -> None:
    """Prints records per second, from the first fetch on."""
    async with reader(bootstrap, topic) as consumer:
        started, decoded = time.perf_counter(), 0
        while decoded < int(count):
            for records in (await consumer.getmany(timeout_ms=1000)).values():
                for record in records:
                    msgpack.unpackb(record.value)
                decoded += len(records)
        print(decoded / (time.perf_counter() - started))


async def echo(bootstrap: str, topic: str, output: str) -> None:
    """Copies records in transactions, with their offsets, until ended. It retries as soon as we do."""
    logging.disable(logging.WARNING)
    producer = AIOKafkaProducer(bootstrap_servers=bootstrap, transactional_id=output, retry_backoff_ms=10)
    async with producer, reader(bootstrap, topic) as consumer:
        while True:
            for records in (await consumer.getmany(timeout_ms=1000)).values():
                async with producer.transaction():
                    receipts = [await producer.send(output, record.value, record.key) for record in records]
                    offsets = {TopicPartition(topic, 0): records[-1].offset + 1}
                    await producer.send_offsets_to_transaction(offsets, output)
                    await asyncio.gather(*receipts)


if __name__ == "__main__":
    asyncio.run({"decode": decode, "echo": echo}[sys.argv[1]](*sys.argv[2:]))
