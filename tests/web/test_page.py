"""The page in headless Chromium."""

import os
import re
import shutil
from urllib.parse import parse_qs, urlsplit

import pytest
import soundfile

from qbt_fast import Index, search
from qbt_fast.ingest.bundled import bundled_songs
from qbt_fast.io.audio import read_audio
from research.datasets import DATA
from tests.web import browsing
from tests.web.browsing import drop, press_at, touch_at
from tests.web.material import BIRTHDAY, EXAMPLE, HOSTILE, ODD_ONSETS, real_taps
from tests.web.serving import serving

playwright_api = pytest.importorskip("playwright.sync_api", reason="needs the dev extra")
expect, sync_playwright = playwright_api.expect, playwright_api.sync_playwright

REAL_HUM = DATA / "hum-jang" / "queries" / "2009-01-00020.wav"
PATIENCE = 20_000

expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not browsing.find_chromium():
        (pytest.fail if os.environ.get("QBT_FAST_REQUIRE_DATA") else pytest.skip)(browsing.MISSING)
    microphone = None
    if REAL_HUM.exists():
        microphone = tmp_path_factory.mktemp("microphone") / "hum.wav"
        soundfile.write(microphone, *read_audio(REAL_HUM, 48_000))
    with sync_playwright() as playwright:
        yield browsing.launch(playwright, microphone)


@pytest.fixture
def visit(browser, client):
    """Open the page. Any script error, or request to another server, fails the test."""
    contexts, faults = [], []

    def opened(url=client.url, script=None, **options):
        contexts.append(browser.new_context(reduced_motion="reduce", **options))
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda sent: sent.url.startswith(url) or faults.append(sent.url))
        page.on("console", lambda line: "Error: <" in line.text and faults.append(line.text))
        if script:
            page.add_init_script(script)
        page.goto(url)
        expect(page.locator("#songs .song").first).to_be_visible()
        return page

    yield opened
    for context in contexts:
        context.close()
    assert not faults


def leader(page, part="title"):
    return page.locator(f"#matches .song:first-child .{part}")


def test_key_presses_at_a_real_querys_times_bring_up_its_song(visit, data):
    times, songs, right = real_taps(data)
    index = Index.build(songs)
    with serving(index) as client:
        page = visit(client.url)
        press_at(page, times)
        expect(leader(page, "tap")).to_have_count(len(times))
        expect(leader(page, "verdict")).to_contain_text("%")
        expect(leader(page, "names")).to_have_attribute(
            "title", f"{index.song(right).title}\n{right}"
        )


def test_a_real_hum_through_the_microphone_brings_up_its_song(visit, data):
    spy = """const usual = MediaDevices.prototype.getUserMedia;
        MediaDevices.prototype.getUserMedia = async function (wanted) {
            const stream = await usual.call(this, wanted);
            [window.track] = stream.getTracks();
            window.settings = track.getSettings();
            return stream;
        };"""
    page = visit(script=spy, permissions=["microphone"])
    page.click("#hum")
    expect(page.locator("#count")).to_have_text(re.compile(r"0:(0[6-9]|[12]\d)"))
    expect(leader(page)).to_have_text("Happy Birthday to You")
    with page.expect_response("**/api/search*") as last:
        page.click("#hum")
    assert last.value.json()["matches"][0]["id"] == "happy-birthday"
    expect(leader(page, "voice")).to_be_visible()
    rate = parse_qs(urlsplit(last.value.url).query)["rate"]
    assert rate == [str(page.evaluate("new AudioContext().sampleRate"))]
    settings = page.evaluate("settings")
    assert [settings[k] for k in ("echoCancellation", "noiseSuppression", "autoGainControl")] == [
        False
    ] * 3
    expect(page.locator("#caution")).to_be_hidden()
    assert page.evaluate("track.readyState") == "ended"


def test_a_browser_that_keeps_processing_the_sound_is_noticed(visit):
    script = """const usual = MediaStreamTrack.prototype.getSettings;
        MediaStreamTrack.prototype.getSettings = function () {
            return { ...usual.call(this), autoGainControl: true, noiseSuppression: true };
        };"""
    page = visit(script=script, permissions=["microphone"])
    page.click("#hum")
    expect(page.locator("#caution")).to_contain_text("keeps gain control and noise suppression on")
    page.click("#again")
    expect(page.locator("#caution")).to_be_hidden()


def test_a_blocked_microphone_is_explained(visit):
    page = visit(permissions=[])
    page.click("#hum")
    expect(page.locator("#status")).to_contain_text("microphone")
    expect(page.locator("#status")).to_have_attribute("data-tone", "bad")
    expect(page.locator("#hum")).to_have_attribute("aria-pressed", "false")


def test_files_dropped_or_chosen(visit):
    page = visit()
    drop(page, "taps.txt", "\n".join(map(str, ODD_ONSETS)).encode())
    expect(leader(page)).to_have_text(HOSTILE)
    drop(page, "<u>notes.doc", b"\0\1\2\3" * 9)
    expect(page.locator("#status")).to_contain_text("<u>notes.doc: ")
    expect(page.locator("#matches .song")).to_have_count(0)
    page.set_input_files("#file", EXAMPLE)
    expect(leader(page)).to_have_text("Happy Birthday to You")
    expect(page.locator("#drop")).to_be_hidden()


def test_html_in_a_title_is_shown_as_typed_and_the_song_plays_from_the_match(visit):
    spy = """const usual = OscillatorNode.prototype.start;
        window.struck = [];
        OscillatorNode.prototype.start = function (time) {
            struck.push(Math.round(69 + 12 * Math.log2(this.frequency.value / 440)));
            usual.call(this, time);
        };"""
    page, taps = visit(script=spy), ODD_ONSETS[2:]
    expect(page.locator("#songs .title").first).to_have_text(HOSTILE)
    press_at(page, taps)
    expect(leader(page, "tap")).to_have_count(len(taps))
    expect(leader(page)).to_have_text(HOSTILE)
    expect(leader(page, "details")).to_contain_text("<b>me</b>")
    expect(page.locator("#collection")).to_contain_text("<i>mine</i>")
    assert page.locator("main img, main b, header i").count() == 0
    leader(page, "play").click()
    expect(leader(page, "playhead.moving")).to_have_count(1)
    assert page.evaluate("struck")[:4] == [62, 63, 64, 60]
    # The click has not captured the space bar.
    page.keyboard.press("Space")
    expect(page.locator("#count")).not_to_have_text(str(len(taps)))
    expect(page.locator(".playhead.moving")).to_have_count(0)


def test_touches_count_once_at_their_own_times_on_a_phone(visit):
    page = visit(viewport={"width": 340, "height": 700}, has_touch=True, is_mobile=True)
    sent = []
    page.on("request", lambda request: sent.append(request.post_data_json))
    touch_at(page, BIRTHDAY[:8])
    expect(leader(page, "tap")).to_have_count(8)
    assert sent[-1]["taps"] == pytest.approx(BIRTHDAY[:8], abs=0.005)
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    expect(leader(page)).to_be_in_viewport()


def test_an_overtaken_reply_is_dropped(visit):
    # The first reply is held until `release()`, which resolves once the page has dealt with it.
    hold = """const usual = Response.prototype.json;
        Response.prototype.json = async function () {
            const reply = await usual.call(this);
            if (reply.query?.taps.length !== 4) return reply;
            return new Promise((deliver) => {
                window.release = () => (deliver(reply), new Promise((done) => setTimeout(done)));
            });
        };"""
    page = visit(script=hold)
    press_at(page, BIRTHDAY[:7])
    expect(leader(page, "tap")).to_have_count(7)
    page.evaluate("release()")
    assert leader(page, "tap").count() == 7


def test_confidence_and_advice_are_shown(visit, client):
    page, reply = visit(), client.search({"taps": BIRTHDAY}, top=1).json
    page.route("**/api/search*", lambda route: route.fulfill(json=reply))
    for confidence, advice, figure, status, gist in [
        (
            0.2,
            "no confident match: keep going",
            "20%",
            "No confident match: keep going",
            "Keep going",
        ),
        (0.001, "no confident match", "<1%", "No confident match", "No confident match"),
        (0.9999, "", "99%", "Probably Happy Birthday to You", "Happy Birthday to You"),
    ]:
        reply["advice"], reply["matches"][0]["confidence"] = advice, confidence
        press_at(page, BIRTHDAY[:4])
        expect(leader(page, "verdict strong")).to_have_text(figure)
        expect(page.locator("#status")).to_have_text(status)
        expect(page.locator("#pad-title")).to_have_text(gist)


def test_by_keyboard_alone(visit):
    page = visit()
    keys = page.keyboard
    for _ in range(4):
        keys.down("Space")  # All but the first are repeats.
        page.wait_for_timeout(60)
    keys.up("Space")
    expect(page.locator("#count")).to_have_text("1")
    expect(page.locator("#status")).to_contain_text("Keep going")
    keys.press("Backspace")
    expect(page.locator("#heading")).to_have_text("Collection")

    keys.press("/")
    keys.type("london bri")
    expect(page.locator("#songs .song")).to_have_count(1)
    keys.press("Enter")
    press_at(page, BIRTHDAY[:6])
    expect(page.locator("#matches .song")).to_have_count(1)
    expect(leader(page)).to_contain_text("London Bridge")
    expect(leader(page, "tap")).to_have_count(6)

    for _ in range(6):
        keys.press("Tab")
    expect(leader(page, "play")).to_be_focused()
    keys.press("Space")
    expect(leader(page, "play")).to_have_attribute("aria-pressed", "true")
    expect(page.locator("#count")).to_have_text("6")
    keys.press("Escape")
    expect(leader(page, "play")).to_have_attribute("aria-pressed", "false")


SPY = """const usual = HTMLMediaElement.prototype.play;
    HTMLMediaElement.prototype.play = function () {
        this.onplaying = () => (document.body.dataset.heard = this.src);
        return usual.call(this);
    };"""


def test_a_hum_is_drawn_over_a_recording_which_plays_from_there(visit, demo, tmp_path):
    index = Index.open(shutil.copytree(demo / "music.qbt", tmp_path / "both.qbt"))
    index.add(bundled_songs())
    start = search(demo / "hum.wav", index, among="recordings")[0].start
    with serving(index) as client:
        page = visit(client.url, script=SPY)
        page.set_input_files("#file", demo / "hum.wav")
        expect(page.locator("#matches .song")).to_have_count(10)
        page.select_option("#among", "recordings")
        expect(page.locator("#matches .song")).to_have_count(3)
        expect(leader(page)).to_have_text("Ode to Joy")
        expect(leader(page, "voice")).to_be_visible()
        leader(page, "play").click()
        heard = f"{client.url}api/audio?id=ode-to-joy.flac#t={start:.2f}"
        expect(page.locator("body")).to_have_attribute("data-heard", heard)
        expect(leader(page, "playhead")).to_have_class("playhead moving")

        leader(page, "similar").click()
        expect(leader(page, "verdict")).to_contain_text("score")
        page.select_option("#by", "melody")
        page.select_option("#among", "")
        expect(leader(page, "details")).to_contain_text("Melody")
        expect(leader(page)).to_have_text("Ode to Joy")
        expect(leader(page, "voice")).to_be_visible()


def test_recordings_are_browsed_played_and_used_as_examples(visit, client):
    page = visit(script=SPY)
    page.click("#more")
    expect(page.locator("#songs .song")).to_have_count(client.get("/api/info").json["melodies"])
    page.get_by_role("button", name="Recordings").click()
    for title, source in (("first", "first.wav#t=0.00"), ("third", "third.aiff&start=0")):
        page.get_by_role("button", name=f"Play {title}").click()
        expect(page.locator("body")).to_have_attribute(
            "data-heard", f"{client.url}api/audio?id={source}"
        )
    page.get_by_role("button", name="More like this: first").click()
    expect(page.locator("#matches .song")).to_have_count(2)
    assert sorted(page.locator("#matches .title").all_text_contents()) == ["second", "third"]
