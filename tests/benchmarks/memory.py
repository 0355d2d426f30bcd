"""Peak memory for one visitor, a map and exports, on a server with 512 MB, only the requirements and an empty cache."""

import tempfile
import threading
from contextlib import suppress
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

from tests.benchmarks.timing import report
from tests.browser.visit import Visit
from tests.serving import SERVE, Server, launch_chromium, only_the_requirements

MEGABYTES = 512


def megabytes(server):
    """What its processes hold of their own, and the libraries that they map, counted once. Linux only."""
    sizes, main = [], psutil.Process(server.process.pid)
    for process in (main, *main.children(recursive=True)):
        with suppress(psutil.Error):
            # Between fork and exec, a child shows its parent's memory.
            if process is main or process.cmdline() != process.parent().cmdline():
                sizes.append(process.memory_info())
    own = sum(size.rss - size.shared for size in sizes)
    return own / 2**20, (own + max(size.shared for size in sizes)) / 2**20


def small_server(folder):
    python = only_the_requirements(folder / "host") / "python"
    return Server([python, *SERVE[1:]], SPINODAL_CACHE=folder / "cache", SPINODAL_TOTAL_MB=MEGABYTES)


def main():
    with (
        sync_playwright() as playwright,
        tempfile.TemporaryDirectory() as empty,
        small_server(Path(empty)) as server,
    ):
        readings, done = [], threading.Event()

        def watch():
            while not done.wait(0.1):
                readings.append(megabytes(server))

        def peak(what):
            own, whole = map(max, zip(*readings, strict=True))
            report(f"{what} ({own:.0f} MB without the libraries' files)", whole, "MB", at_most=MEGABYTES)
            readings.clear()

        def export(button):
            visit.press("Files")
            with visit.page.expect_download(timeout=300_000):
                visit.press(button)
            visit.press("Files")

        def start_map():
            visit.press("Stability")
            visit.press("Compute map")
            visit.page.get_by_role("button", name="Cancel").first.wait_for()

        threading.Thread(target=watch, daemon=True).start()
        visit = Visit(launch_chromium(playwright), server.url, wait=False)
        visit.context.set_default_timeout(120_000)
        visit.wait_past(50)
        visit.pause()
        peak("one visitor")
        start_map()
        visit.page.wait_for_timeout(15_000)
        peak("and a map")
        for button in ("Run (NetCDF)", "Movie (MP4)"):
            export(button)
            peak(f"and, while the map runs, {button}")
        done.set()


if __name__ == "__main__":
    main()
