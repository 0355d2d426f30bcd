"""A lecturer who runs flat out, alone and then with 100 followers on loopback, one of them real Chromium."""

import asyncio
import time

import psutil
from playwright.async_api import async_playwright

from tests.benchmarks.load import COUNT_FRAMES, arrive, megabytes
from tests.benchmarks.timing import report
from tests.browser.visit import PHONE, link
from tests.protocol import Follower
from tests.serving import SERVE, Server, launch_chromium

FOLLOWERS, SECONDS = 100, 20


async def pace(lecturer):
    """Steps per second."""
    first = lecturer.frames[-1]
    await asyncio.sleep(SECONDS)
    last = lecturer.frames[-1]
    return (last[1] - first[1]) / 0.1 / (last[0] - first[0])


async def run():
    with Server(SERVE) as server:
        process = psutil.Process(server.process.pid)
        (lecturer,) = await arrive(server.url, 1, 0, link(**{"time.end": 1e6}))
        lecturer.send("speed", "Flat out")
        await asyncio.sleep(8)  # the compiling process has warmed up by then
        alone, before = await pace(lecturer), megabytes(process)
        address = await lecturer.give_lecture()
        async with async_playwright() as playwright:
            browser = await launch_chromium(playwright)
            page = await browser.new_page(viewport=dict(zip(("width", "height"), PHONE, strict=True)))
            await page.goto(address)
            await page.wait_for_function("document.documentElement.dataset.time")
            followers = [await Follower(address).connect() for _ in range(FOLLOWERS - 1)]
            await page.evaluate(COUNT_FRAMES)
            began, received = time.monotonic(), followers[0].received
            followed = await pace(lecturer)
            seconds = time.monotonic() - began
            rates = [sum(at > began for at, _ in follower.frames) / seconds for follower in followers]
            report(f"fewest frames among {FOLLOWERS} followers", min(rates), "per s", at_least=4)
            report("frames in Chromium", await page.evaluate("frames_seen") / seconds, "per s", at_least=4)
            report(f"the lecturer's pace / alone ({alone:.0f} steps per s)", followed / alone, at_least=0.5)
            report("data for each follower", (followers[0].received - received) / seconds / 1e3, "kB/s")
            report("memory for each follower", (megabytes(process) - before) / FOLLOWERS, "MB")


if __name__ == "__main__":
    asyncio.run(run())
