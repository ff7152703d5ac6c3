"""Take the README's picture of the page: python -m tests.web.make_screenshot"""

from io import BytesIO
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from qbt_fast import Index
from tests.web.browsing import launch, press_at
from tests.web.material import BIRTHDAY
from tests.web.serving import serving

PICTURE = Path(__file__).parents[2] / "docs" / "images" / "page.png"


def main() -> None:
    times = np.array(BIRTHDAY[:19]) * 1.1 + np.random.default_rng(0).normal(0, 0.015, 19)
    with serving(Index.bundled(), "Bundled tunes") as client, sync_playwright() as playwright:
        page = launch(playwright).new_page(
            viewport={"width": 1120, "height": 680},
            device_scale_factor=1.5,
            reduced_motion="reduce",
        )
        page.goto(client.url)
        expect(page.locator("#songs .song").first).to_be_visible()
        press_at(page, times.tolist())
        expect(page.locator("#matches .song:first-child .tap")).to_have_count(len(times))
        page.locator("#pad").blur()
        picture = Image.open(BytesIO(page.screenshot())).convert("RGB")
    PICTURE.parent.mkdir(parents=True, exist_ok=True)
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
