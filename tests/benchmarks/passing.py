"""200 visitors who come and go leave nothing behind but the runs that are kept for their return."""

import asyncio

import psutil

from tests.benchmarks.load import arrive, megabytes
from tests.benchmarks.timing import report
from tests.serving import SERVE, Server

KEPT, PASSING = 40, 200


async def come_and_go(server, count):
    for _ in range(count // 20):
        for client in await arrive(server.url, 20, 2):
            client.close()
    await asyncio.sleep(18)
    process = psutil.Process(server.process.pid)
    return process.num_threads(), megabytes(process), process.cpu_percent(2)


async def run():
    with Server(SERVE, SPINODAL_VISITORS=KEPT) as server:
        warm, after = await come_and_go(server, KEPT + 20), await come_and_go(server, PASSING)
    report(f"threads after {PASSING} visitors / warmed up by {KEPT + 20} ({warm[0]})", after[0] / warm[0], at_most=1.1)
    report(f"memory after {PASSING} visitors / warmed up ({warm[1]:.0f} MB)", after[1] / warm[1], at_most=1.1)
    report(f"processor use with {KEPT} runs kept", after[2], "%")


if __name__ == "__main__":
    asyncio.run(run())
