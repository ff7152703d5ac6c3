"""Take the README's picture of the page: python -m tests.web.make_screenshot"""

from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import expect, sync_playwright

from qbt_fast import Index
from scripts import make_demo
from tests.web.browsing import launch
from tests.web.serving import serving

PICTURE = Path(__file__).parents[2] / "docs" / "images" / "page.png"


def main() -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        make_demo.write(folder)
        shoot(Index.build(folder / "music"), folder / "hum.wav")


def shoot(index, query):
    with serving(index, "Music") as client, sync_playwright() as playwright:
        page = launch(playwright).new_page(
            viewport={"width": 1120, "height": 680},
            device_scale_factor=1.5,
            reduced_motion="reduce",
        )
        page.goto(client.url)
        expect(page.locator("#songs .song").first).to_be_visible()
        page.set_input_files("#file", query)
        expect(page.locator("#matches .song:first-child .voice")).to_be_visible(timeout=60_000)
        page.locator("#pad").blur()
        picture = Image.open(BytesIO(page.screenshot())).convert("RGB")
    PICTURE.parent.mkdir(parents=True, exist_ok=True)
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
