"""Springs one fault on the real service from outside. FAULT is `step:n`, for the n-th time at that step."""

import asyncio
import os
import signal
from pathlib import Path

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaTimeoutError

from stream_dsssp.events.members import Failures
from stream_dsssp.kafka.stream.checkpointer import Checkpointer
from stream_dsssp.service import batch_loop
from stream_dsssp.service.batch_loop import BatchLoop

STEPS = {
    "begun": (AIOKafkaProducer, "begin_transaction"),
    "record-sent": (AIOKafkaProducer, "send_batch"),
    "offsets-sent": (AIOKafkaProducer, "send_offsets_to_transaction"),
    "commit-in-flight": (AIOKafkaProducer, "commit_transaction"),
    "committed": (AIOKafkaProducer, "commit_transaction"),
    "send-fails": (AIOKafkaProducer, "send_batch"),
    "paused-before-commit": (AIOKafkaProducer, "send_offsets_to_transaction"),
    "checkpoint-begun": (Checkpointer, "begin"),
    "checkpoint-torn": (Checkpointer, "note_sent"),
    "checkpoint-whole": (Checkpointer, "note_sent"),
    "inside-bundle": (Failures, "add"),
    "inside-period": (BatchLoop, "commit"),
    "commit-beside-next": (BatchLoop, "_make_next"),
    "answer-lost-beside-next": (BatchLoop, "_commit_beside_next"),
}
SURVIVED = ("paused-before-commit", "send-fails", "answer-lost-beside-next")


def install(step, countdown, sprung):
    owner, name = STEPS[step]
    real = getattr(owner, name)

    def is_time():
        nonlocal countdown
        countdown -= 1
        if countdown == 0:
            sprung.touch()
        return countdown == 0

    def strike():
        os.kill(os.getpid(), signal.SIGSTOP if step == "paused-before-commit" else signal.SIGKILL)

    def on_checkpointer(self, *arguments):
        real(self, *arguments)
        if (step == "checkpoint-begun" or self.is_busy == (step == "checkpoint-torn")) and is_time():
            strike()

    async def on_producer(self, *arguments, **options):
        if not is_time():
            return await real(self, *arguments, **options)
        if step == "send-fails":
            receipt = asyncio.get_running_loop().create_future()
            receipt.set_exception(KafkaTimeoutError())
            return receipt
        call = asyncio.ensure_future(real(self, *arguments, **options))
        await asyncio.wait([call], timeout=0.001 if step == "commit-in-flight" else None)
        if step == "record-sent":
            await self.flush()
        strike()
        return await call

    def on_bad_member(self, index, error):
        if index and is_time():
            strike()
        real(self, index, error)

    async def on_commit(self, work):
        await real(self, work)
        if work.progress.open_step and is_time():
            strike()

    async def on_next_batch(self, is_heavy):
        committed = vars(self)["_progress"]
        work = await real(self, is_heavy)
        if work is not None and vars(self)["_progress"] is committed and is_time():
            strike()
        return work

    async def on_overlap(self, work):
        if is_time():
            lose_next_answer()
        return await real(self, work)

    in_loop = {"commit": on_commit, "_make_next": on_next_batch, "_commit_beside_next": on_overlap}
    others = {Checkpointer: on_checkpointer, AIOKafkaProducer: on_producer, Failures: on_bad_member}
    setattr(owner, name, in_loop[name] if owner is BatchLoop else others[owner])


def lose_next_answer():
    """The commit takes effect, and the worker hears that it failed."""
    real = AIOKafkaProducer.commit_transaction

    async def commit(self):
        AIOKafkaProducer.commit_transaction = real
        await real(self)
        raise KafkaTimeoutError

    AIOKafkaProducer.commit_transaction = commit


def arm():
    step, countdown = os.environ["FAULT"].split(":")
    install(step, int(countdown), Path(os.environ["FAULT_SPRUNG"]))
    if "beside" in step:
        batch_loop.HEAVY_BATCH = 0.0  # so that any backlog makes commits overlap
    # Tiny chunks give a small network's checkpoints a middle to be torn at.
    build = Checkpointer.__init__
    Checkpointer.__init__ = lambda self, live, stored, interval, _: build(self, live, stored, interval, 300)
