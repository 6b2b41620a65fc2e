"""What reaches the log from the libraries underneath."""

import subprocess
import sys

UNHEARD = """
import asyncio
from aiokafka.errors import KafkaError
from stream_dsssp.cli.logs import set_up_logging

async def fail():
    raise KafkaError("in a task")

async def main():
    asyncio.Future().set_exception(KafkaError("in an unsent batch"))
    asyncio.Future().set_exception(ValueError("in a future"))
    asyncio.create_task(fail())
    await asyncio.sleep(0)

set_up_logging()
asyncio.run(main())
"""


def test_a_failed_producers_leftovers_stay_out_of_the_log_and_other_unheard_errors_do_not():
    log = subprocess.run([sys.executable, "-c", UNHEARD], capture_output=True, text=True, check=True).stderr
    assert "in an unsent batch" not in log
    assert "in a task" in log
    assert "in a future" in log
