"""Remakes the pictures of the README and the docs by driving the page: `python -m tests.pictures [NAME ...]`."""

import argparse
import io

from PIL import Image
from playwright.sync_api import sync_playwright

from tests.browser.visit import Visit, link
from tests.serving import ROOT, Server, launch_chromium

FOLDER = ROOT / "assets/readme"
_FILM_SIZE, _FRAME_MS, _HOLD_MS = (1024, 576), 140, 2200
_PATIENCE_MS = 20 * 60_000


def screenshot(user):
    return Image.open(io.BytesIO(user.page.screenshot())).convert("RGB")


def save(user, name):
    user.page.wait_for_timeout(1000)
    screenshot(user).quantize(256, dither=Image.Dither.NONE).save(FOLDER / name, optimize=True)


def page(visit):
    """A film dewets, breaks down when alpha is lowered, and is cured. Frames go by simulated time, not by the clock."""
    user, frames = visit(""), []

    def film(times):
        for time in times:
            user.wait_past(time)
            frames.append([screenshot(user), _FRAME_MS])

    user.wait_past(1)
    user.speed("0.1×")
    user.press("Restart")
    user.until("Number(document.documentElement.dataset.time) < 1")
    film(range(2, 150, 4))
    user.type("scheme.alpha", 0.1)
    user.wait_for_text("#notices", "broke down")
    user.page.wait_for_timeout(1000)
    frames.append([screenshot(user), _HOLD_MS])
    user.page.locator("#notices .primary").click()
    user.page.locator("#notices .breakdown").wait_for(state="detached")
    user.speed("0.3×")
    film(range(160, 560, 25))
    frames[-1][1] = _HOLD_MS

    # With one palette for all frames, each stores only what has changed.
    small = [frame.resize(_FILM_SIZE, Image.Resampling.LANCZOS) for frame, _ in frames]
    samples = Image.new("RGB", (_FILM_SIZE[0], _FILM_SIZE[1] * len(small)))
    for number, frame in enumerate(small):
        samples.paste(frame, (0, number * _FILM_SIZE[1]))
    palette = samples.quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=20_000)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in small)
    first.save(FOLDER / "page.gif", save_all=True, append_images=rest, duration=[ms for _, ms in frames], loop=0)


def stability_map(visit):
    user = visit("?preset=five-holes")
    user.pause()
    user.press("Stability")
    user.press("Compute map")
    user.wait_for_text("#stability .summary", "At h =")
    save(user, "map.png")


def check(visit):
    user = visit(link(**{"time.end": 300, "grid.points": [64, 64], "grid.lengths": ["6*pi", "6*pi"]}))
    user.speed("Flat out")
    user.wait_for_text("#status", "finished")
    user.press("Check")
    user.page.locator("#check img").wait_for()
    save(user, "check.png")


PICTURES = {"page": page, "map": stability_map, "check": check}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(PICTURES)}; default: all")
    names = parser.parse_args().names or list(PICTURES)
    if unknown := set(names) - PICTURES.keys():
        parser.error(f"There is no picture {min(unknown)}.")
    with sync_playwright() as playwright, Server() as server:
        browser = launch_chromium(playwright)

        def visit(query):
            user = Visit(browser, server.url + query)
            user.context.set_default_timeout(_PATIENCE_MS)
            return user

        for name in names:
            PICTURES[name](visit)
            for context in browser.contexts:
                context.close()
            print(f"Made the picture of the {name} in {FOLDER}.")


if __name__ == "__main__":
    main()
