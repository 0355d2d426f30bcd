"""How long a visitor waits for a run to start: new formulas, a new system, and a known grid while others plan."""

import asyncio
import statistics
import tempfile
import time

from tests.benchmarks.load import arrive
from tests.benchmarks.timing import report
from tests.browser.visit import link
from tests.protocol import Client
from tests.serving import SERVE, Server

FORMULAS = [
    "(u**2 - 1)**2/4 + u**6/50",
    "cos(3*u) + u**4",
    "log(cosh(u)) - u**2 + u**4",
    "exp(-u**2) + u**4/3",
    "u**4 - u**2*tanh(u + 2)",
]
SYSTEMS = ("three-liquids", "precipitates", "stokes-coarsening")


async def first_frame(server, query):
    """The seconds from asking for a page to its first frame."""
    began = time.monotonic()
    (client,) = await arrive(server.url, 1, 0, query)
    assert not client.latest.get("notify"), client.latest["notify"]
    client.close()
    return time.monotonic() - began


async def change(client, key, value):
    """The seconds from entering a setting that restarts a paused run to the frame of the new run."""
    client.send("step")
    await client.until(lambda message: message.get("frame", 0) > 0)
    began = time.monotonic()
    client.set(key, value)
    await client.until(lambda message: message.get("frame") == 0)
    return time.monotonic() - began


async def regrid(client, side):
    """The seconds from entering a grid to a frame on it."""
    began = time.monotonic()
    client.set("grid.points", f"{side}, {side}")
    await client.until(lambda m: "pictures" in m and m["pictures"]["field"]["layers"][0]["values"]["shape"][0] == side)
    return time.monotonic() - began


async def run():
    with tempfile.TemporaryDirectory() as empty, Server(SERVE, SPINODAL_CACHE=empty) as server:
        typed = {"equation.name": "custom", "equation.potential": "u**4 - u**2", "equation.mobility": "1"}
        (typist,) = await arrive(server.url, 1, 0, link(**typed))
        waits = [await change(typist, "equation.potential", formula) for formula in FORMULAS]
        report(f"a new formula in one field (median of {len(waits)})", statistics.median(waits), "s", at_most=2)
        report("  the slowest of them", max(waits), "s")
        for name in SYSTEMS:
            report(
                f"a new system, on a new grid: {name}", await first_frame(server, f"?preset={name}"), "s", at_most=15
            )

        await regrid(typist, 144)
        planners = [await Client(server.url, link(**{"grid.points": [n, n]})).connect() for n in (1000, 250)]
        waits = []
        while len(waits) < 2 or not all(planner.frames for planner in planners):
            waits.append(await regrid(typist, 144 if len(waits) % 2 else 128))
            await asyncio.sleep(0.2)
        report(
            f"a known grid, while others plan 1000^2 and 250^2 (slowest of {len(waits)})", max(waits), "s", at_most=0.3
        )
        report("  their median", statistics.median(waits), "s")


if __name__ == "__main__":
    asyncio.run(run())
