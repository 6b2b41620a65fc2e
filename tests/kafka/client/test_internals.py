"""The reason for each use of aiokafka's private parts. When one of these fails, remove that use."""

import ast
import asyncio
import importlib
import inspect
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition, errors
from aiokafka.client import AIOKafkaClient
from aiokafka.conn import AIOKafkaConnection, OAuthAuthenticator
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.protocol.produce import ProduceRequest
from aiokafka.record import MemoryRecords
from aiokafka.structs import OffsetAndMetadata

from stream_dsssp.kafka.client import internals
from tests.support.batches import batch

PACKAGE = Path(internals.__file__).parents[1]
# What aiokafka asks a subclass to define.
MEANT_TO_BE_DEFINED = {"token", "extensions", "build"}


def is_aiokafkas(thing):
    return (getattr(thing, "__module__", None) or getattr(thing, "__name__", "")).startswith("aiokafka")


@pytest.mark.parametrize("path", sorted(PACKAGE.rglob("*.py")), ids=lambda path: path.stem)
def test_no_other_module_overrides_patches_or_imports_a_private_part(path):
    """Ruff finds the private attributes."""
    parts = path.relative_to(PACKAGE.parent.parent).with_suffix("").parts
    module, uses = importlib.import_module(".".join(parts)), []
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("aiokafka"):
            uses += (one.name for one in node.names if one.name[0] == "_" or "._" in node.module)
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            uses += [node.attr] if is_aiokafkas(vars(module).get(getattr(node.value, "id", ""))) else []
    for kind in vars(module).values():
        if inspect.isclass(kind) and kind.__module__ == module.__name__:
            inherited = {name for base in kind.__mro__ if is_aiokafkas(base) for name in vars(base)}
            methods = {name for name, value in vars(kind).items() if inspect.isfunction(value)}
            uses += (name for name in methods & inherited - MEANT_TO_BE_DEFINED if not name.startswith("__"))
    assert bool(uses) == (module is internals), uses


def test_aiokafka_lacks_each_added_error_code():
    added = {code for code, kind in errors.kafka_errors.items() if not hasattr(errors, kind.__name__)}
    written = Path(internals.__file__).read_text().count("_add_error(") - 1
    assert len(added) == written


def test_producers_and_consumers_take_no_client_and_no_limit_on_prefetching():
    for kind in (AIOKafkaProducer, AIOKafkaConsumer):
        assert not [
            name for name in inspect.signature(kind).parameters if name == "client" or "prefetch" in name
        ]


async def test_one_silent_broker_holds_up_aiokafkas_connections_to_the_others(kafka):
    """The reason for every method of `Client`."""
    accepted = []
    silent = await asyncio.start_server(lambda _, writer: accepted.append(writer), "127.0.0.1", 0)
    address = f"127.0.0.1:{silent.sockets[0].getsockname()[1]}"

    class SilentFirst(AIOKafkaClient):
        hosts = [AIOKafkaClient(bootstrap_servers=one).hosts[0] for one in (address, kafka.bootstrap)]  # noqa: RUF012

    client = SilentFirst()
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(client.bootstrap(), 0.5)
    assert len(accepted) == 1
    accepted[0].close()
    silent.close()
    await client.close()


def test_aiokafka_reads_no_session_lifetime():
    assert "lifetime" not in inspect.getsource(sys.modules[AIOKafkaConnection.__module__])


async def test_aiokafka_takes_a_refused_token_for_a_welcome():
    provider = SimpleNamespace(token=lambda: asyncio.sleep(0, "token"))
    authenticator = OAuthAuthenticator(sasl_oauth_token_provider=provider)
    await authenticator.step(None)
    assert await authenticator.step(b'{"status": "invalid_token"}') is None


def test_requests_do_not_show_their_size_or_transaction():
    for request in (FetchRequest(0, 1, 12345, 0, []), ProduceRequest("12345", 1, 1, [])):
        assert [name[0] for name, value in vars(request).items() if str(value) == "12345"] == ["_"]


def test_aiokafka_cannot_ask_for_a_topics_id():
    """The reason for `CompactArray`."""
    assert MetadataRequest([]).prepare({3: (0, 12)}).API_VERSION < 10


def test_aiokafka_fails_on_a_header_name_that_is_not_text():
    data = batch(0, [b""], headers=[("name", b"")]).replace(b"name", b"na\xffe")
    with pytest.raises(UnicodeDecodeError):
        list(MemoryRecords(data).next_batch())


def test_a_producer_flushes_as_it_stops_and_keeps_its_first_failure_to_itself():
    assert list(inspect.signature(AIOKafkaProducer.stop).parameters) == ["self"]
    assert "accumulator.close()" in inspect.getsource(AIOKafkaProducer.stop)
    assert not [name for name in dir(AIOKafkaProducer) if "error" in name or "fail" in name]


async def test_a_consumer_unpacks_past_its_fetch_limit_and_gives_offsets_without_metadata(rig):
    rig.create(rig.input)
    place, options = TopicPartition(rig.input, 0), {"bootstrap_servers": rig.broker.bootstrap}
    async with AIOKafkaProducer(**options, compression_type="gzip", max_batch_size=1 << 20) as producer:
        await asyncio.gather(*[await producer.send(rig.input, bytes(10_000)) for _ in range(50)])
    async with AIOKafkaConsumer(**options, group_id=rig.group, fetch_max_bytes=10_000) as consumer:
        consumer.assign([place])
        consumer.seek(place, 0)
        assert len((await consumer.getmany(timeout_ms=30_000))[place]) > 10
        await consumer.commit({place: OffsetAndMetadata(7, "bookmark")})
        assert await consumer.committed(place) == 7
