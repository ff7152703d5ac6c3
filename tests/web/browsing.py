"""Drive a real Chromium."""

import os
import shutil
import time

VARIABLE = "QBT_FAST_CHROMIUM"
MISSING = f"no chromium on PATH; install it, or set {VARIABLE} to a Chromium or Chrome"


def find_chromium():
    names = ["chromium", "chromium-browser", "google-chrome"]
    given = os.environ.get(VARIABLE)
    return next(filter(None, map(shutil.which, [given] if given else names)), None)


def launch(playwright, microphone=None):
    """A browser that can reach only this machine, and hears a WAV file as its microphone."""
    flags = [
        "--disable-gpu",
        "--disable-quic",
        "--disable-background-networking",
        "--disable-component-update",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        "--use-fake-device-for-media-stream",
        *([f"--use-file-for-fake-audio-capture={microphone}%noloop"] if microphone else []),
    ]
    return playwright.chromium.launch(executable_path=find_chromium(), args=flags)


def press_at(page, times):
    """Press the space bar, in events that are stamped with these times but sent at once."""
    session = page.context.new_cdp_session(page)
    origin = time.time() - times[0]
    key = {"key": " ", "code": "Space", "windowsVirtualKeyCode": 32}
    for moment in times:
        for type in ("keyDown", "keyUp"):
            event = {"type": type, "timestamp": origin + moment, **key}
            session.send("Input.dispatchKeyEvent", event)


def touch_at(page, times):
    """Touch the pad with two fingers at each of these times."""
    session, box = page.context.new_cdp_session(page), page.locator("#pad").bounding_box()
    fingers = [{"x": box["x"] + 50 * k, "y": box["y"] + 50, "id": k} for k in (1, 2)]
    origin = time.time()
    for number, moment in enumerate(times):
        # A lone finger also sends mouse events and a click as it lifts.
        for type, points, delay in (
            ("touchStart", fingers[: 1 + number % 2], 0),
            ("touchEnd", [], 0.06),
        ):
            event = {"type": type, "touchPoints": points, "timestamp": origin + moment + delay}
            session.send("Input.dispatchTouchEvent", event)


def drop(page, name, content):
    transfer = page.evaluate_handle(
        """([name, bytes]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([new Uint8Array(bytes)], name));
            return transfer;
        }""",
        [name, list(content)],
    )
    for type in ("dragenter", "drop"):
        page.dispatch_event("#pad", type, {"dataTransfer": transfer})
