"""A worker: joins the group, and runs the networks that it is given."""

import asyncio
import logging
import socket
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from urllib.parse import urlsplit

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.kafka.client import clients, open_files
from stream_dsssp.kafka.settings import Cluster, NetworkSettings
from stream_dsssp.kafka.stream.budget import Budget
from stream_dsssp.kafka.workers.group import Group
from stream_dsssp.kafka.workers.runner import Runner, pause
from stream_dsssp.service.live import Phase
from stream_dsssp.service.repeating_logs import RepeatingLog

logger = logging.getLogger(__name__)

# With the deadlines for closing clients, this keeps a shutdown under ten seconds.
TIME_TO_FINISH = 4.0


class Worker:
    def __init__(self, cluster: Cluster, networks: Sequence[NetworkSettings]) -> None:
        _check_distinct(networks)
        self._cluster = cluster
        budget = Budget()
        self._runners = [Runner(one, budget) for one in sorted(networks, key=lambda one: one.channels.name)]
        self._file_limit = open_files.raise_limit()
        self._log = RepeatingLog(logger)
        self._changed = asyncio.Event()
        self._group = Group([runner.settings.channels for runner in self._runners], self._changed.set)
        self._running: dict[str, tuple[asyncio.Task[None], asyncio.Event]] = {}
        self.networks = {runner.live.name: runner.live for runner in self._runners}

    async def run(
        self, stop: asyncio.Event, on_contact: Callable[[], None] = lambda: None, url: str | None = None
    ) -> None:
        """Serve until `stop` is set. Raises if the broker is never reached, or if every network stops.

        `url` is where this worker answers queries, which the other workers pass on to their clients.
        """
        self._group.worker = _worker_name(url)
        asyncio.get_running_loop().set_exception_handler(open_files.report_loop_error)
        tasks = [asyncio.create_task(self._serve(on_contact)), asyncio.create_task(stop.wait())]
        try:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
        if not tasks[0].cancelled():
            tasks[0].result()

    async def _serve(self, on_contact: Callable[[], None]) -> None:
        if len(self._runners) == 1:
            # Bad input shows at once, and a standby takes over sooner.
            await self._runners[0].load()
        for live in self.networks.values():
            live.enter(Phase.STARTING, "joining the worker group")
        self._cluster = await clients.contact(self._cluster)
        on_contact()
        if self._cluster.is_mock and self._cluster.delivery == "exactly-once":
            logger.warning(
                "this broker is librdkafka's mock and has no real transactions, so delivery is at least once"
            )
        membership = asyncio.create_task(self._group.take_part(self._cluster))
        try:
            while not membership.done():
                self._changed.clear()
                await self._follow_group()
                if all(runner.live.phase is Phase.STOPPED for runner in self._runners):
                    raise self._final_error()
                await pause(self._changed, 0.2)
            membership.result()
        finally:
            await self._release(set(self._running))
            membership.cancel()
            await asyncio.wait([membership])

    async def _follow_group(self) -> None:
        await self._release(self._running.keys() - self._group.owned)
        room = open_files.networks_within(self._file_limit)
        for runner in self._runners:
            identity = runner.settings.channels.identity
            if identity in self._running:
                continue
            if identity in self._group.owned and len(self._running) >= room:
                reason = f"the limit of {self._file_limit} open files leaves room for {room} networks"
                reason += f"; {open_files.ADVICE}"
                self._log.once(f"some of this worker's networks cannot run: {reason}")
                runner.live.enter(Phase.STOPPED, reason)
            elif identity in self._group.owned:
                stop, confirm = asyncio.Event(), partial(self._group.confirm, identity)
                runner.live.enter(Phase.STARTING, "recovering")
                task = asyncio.create_task(runner.run(self._cluster, stop, confirm, len(self._runners) > 1))
                self._running[identity] = task, stop
            elif self._group.trouble:
                runner.live.enter(*self._group.trouble)
            elif self._group.has_joined:
                self._stand_by(runner, self._group.holders.get(identity))

    def _stand_by(self, runner: Runner, holder: str | None) -> None:
        reason = "another worker has this network" + (f": {holder}" if holder else "")
        if runner.live.phase is not Phase.STANDBY:
            logger.info("network %s: standing by; %s", runner.live.name, reason)
            runner.live.lag, runner.live.holds = {}, {}
            runner.stand_by(keeps_graph=len(self._runners) == 1)
        runner.live.enter(Phase.STANDBY, reason)

    async def _release(self, identities: set[str]) -> None:
        """Let each finish its batch and take a checkpoint, if the broker allows it in time."""
        if not identities:
            return
        tasks = [self._running[identity][0] for identity in identities]
        for identity in identities:
            self._running[identity][1].set()
        await asyncio.wait(tasks, timeout=TIME_TO_FINISH)
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        for identity in identities:
            del self._running[identity]

    def _final_error(self) -> Exception:
        failure = self._runners[0].failure
        if len(self._runners) == 1 and failure is not None:
            return failure
        return InputError("every network has stopped")


def _worker_name(url: str | None) -> str:
    machine = socket.gethostname()
    if url is None:
        return machine
    address = urlsplit(url)
    if address.hostname in ("0.0.0.0", "::"):
        return f"http://{machine}:{address.port}"
    return f"{url} on {machine}"


def _check_distinct(networks: Sequence[NetworkSettings]) -> None:
    channels = [network.channels for network in networks]
    for what, names in (
        ("name", [one.name for one in channels]),
        ("checkpoint topic", [one.checkpoint_topic for one in channels]),
    ):
        name, count = Counter(names).most_common(1)[0]
        if count > 1:
            raise InputError(f"{count} networks have the {what} {quoted(name)}; each needs its own")
