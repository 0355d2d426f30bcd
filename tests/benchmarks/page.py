"""One visitor in headless Chromium (the first frame, the frame rate, a widget's effect), and start-up."""

import statistics
import subprocess
import sys
import tempfile
import time

from playwright.sync_api import sync_playwright

from tests.benchmarks.timing import report
from tests.browser.visit import Visit
from tests.serving import Server, launch_chromium

PLOT = "Bokeh.index.get_one(Bokeh.documents[0].get_model_by_name('{}'))"
PAINTED = f"""async () => {{
  const source = Bokeh.documents[0].get_model_by_name("field-image"), seen = new Set();
  {PLOT.format("field")}.repainted.connect(() => seen.add(source.data));
  await new Promise((resolve) => setTimeout(resolve, 8000));
  return seen.size / 8;
}}"""
EFFECT = f"""(slider, alpha) => new Promise((resolve) => {{
  const marks = Bokeh.documents[0].get_model_by_name("energy-marks"), began = performance.now();
  const marked = () => marks.data.text.includes(`α = ${{alpha}}`);
  {PLOT.format("energy")}.repainted.connect(() => marked() && resolve(performance.now() - began));
  slider.value = alpha;
  slider.dispatchEvent(new Event("input"));
}})"""


def seconds(*command):
    began = time.perf_counter()
    subprocess.run([sys.executable, *command], check=True, capture_output=True)
    return time.perf_counter() - began


def main():
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as empty:
        browser = launch_chromium(playwright)
        began = time.perf_counter()
        with Server(SPINODAL_CACHE=empty) as server:
            Visit(browser, server.url).close()
            report(
                "first frame from a cold start, with nothing compiled or planned",
                time.perf_counter() - began,
                "s",
                at_most=15,
            )
            waits = []
            for _ in range(5):
                began = time.perf_counter()
                visit = Visit(browser, server.url)
                waits.append(time.perf_counter() - began)
                visit.close()
            report(
                "first frame on a warm server, to a new browser (median of 5)", statistics.median(waits), "s", at_most=3
            )

            visit = Visit(browser, server.url)
            report("frames painted at 128^2", visit.page.evaluate(PAINTED), "per s", at_least=15)
            slider, delays = visit.field("scheme.alpha").locator("[type=range]"), []
            for n in range(1, 21):
                delays.append(slider.evaluate(EFFECT, round(1 + n / 100, 2)))
                time.sleep(0.25)
            report(
                "slider to its mark painted on the traces (median of 20)", statistics.median(delays), "ms", at_most=200
            )
            report("  the slowest of them", max(delays), "ms")

            visit.press("Restart")
            visit.wait_past(5)
            other = Visit(browser, server.url + "?preset=flory-huggins", wait=False)
            other.wait_for_text("#status", "Compiling")
            other.close()
            report("frames painted while another visitor's equation compiles", visit.page.evaluate(PAINTED), "per s")

    bare = min(seconds("-c", "pass") for _ in range(5))
    help_time = min(seconds("-m", "app.cli", "--help") for _ in range(5))
    report(f"spinodal --help ({help_time * 1e3:.0f} ms) / an empty Python program", help_time / bare)
    launch = "from solver import *; Simulation(Scenario.preset('dewetting')).step()"
    report("a second launch, to the end of its first step", min(seconds("-c", launch) for _ in range(3)), "s")


if __name__ == "__main__":
    main()
