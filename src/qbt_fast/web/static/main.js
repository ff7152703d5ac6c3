// Joins the ways of asking (taps, microphone, file, recording) to the list of matches.

import { Searches, call } from "./api.js";
import { byId, caution, clock, counted, isolated, say } from "./dom.js";
import { listenForFiles } from "./drop.js";
import { NOUNS, showLibrary } from "./library.js";
import { clearMatches, showMatches } from "./matches.js";
import { Recording } from "./microphone.js";
import { drawStrip, label, listenForTaps, showLevel } from "./pad.js";
import * as player from "./player.js";

const PAUSE_SECONDS = 6;
const FIRST_LISTEN_SECONDS = 2;
const LISTEN_EVERY_SECONDS = 1;
const LONGEST_HUM_SECONDS = 30;
const STRIP_MARKS = 48;
const TYPING_MILLISECONDS = 150;

const HEARD_AS = { taps: "tapping", hum: "humming", notes: "a melody", clip: "music" };
const ANEW = "Tap to start anew.";

let info = { recordings: 0, limits: { min_taps: 4, upload_bytes: Infinity } };
/** What is being searched for: a request's `body`, and for sound and files `name` and `rate`. */
let query = null;
let taps = [];
let recording = null;

const searches = new Searches(
  (reply) => {
    const gist = showMatches(reply);
    byId("matching").hidden = !(info.recordings && reply.query.kind === "clip");
    if (reply.warning) caution(reply.warning);
    if (taps.length || recording) label({ title: gist });
    else if (query.name) label({ hint: `Read as ${HEARD_AS[reply.query.kind]}. ${ANEW}` });
    if (!taps.length && !query.rate) drawStrip(reply.query.taps ?? []);
  },
  (error) => {
    // Too little sound is no fault while more is coming.
    if (recording && error.status === 400) return say(error.message);
    clearMatches();
    if (taps.length) label({ title: "No match" });
    say(error.message, "bad");
  },
);

/** The filter as a `where` parameter: any words, or those of one field, as in composer=foster. */
function where() {
  const text = byId("filter").value.trim();
  const [, field = "any", words] = text.match(/^(?:([^=]+)=)?(.*)$/s);
  return words.trim() && `${field}=${words}`;
}

function search(next = query) {
  query = next;
  const { body, name, rate } = query;
  const [among, by, kind] = [byId("among").value, byId("by").value, name && byId("kind").value];
  searches.ask(body, { name, rate, kind, among, by, where: where(), prefix: true, passages: true });
}

/** Drop the query in hand, and show either an empty list of matches or the collection. */
function reset(searching) {
  searches.cancel();
  stopListening();
  player.stop();
  [query, taps] = [null, []];
  clearMatches();
  caution("");
  label();
  drawStrip([]);
  // The control that has the focus may be about to vanish.
  if (document.activeElement.matches("body, #again, #kind, #by, .answers button")) {
    byId("pad").focus({ preventScroll: true });
  }
  byId("again").disabled = byId("matches").hidden = !searching;
  byId("hearing").hidden = byId("matching").hidden = true;
  byId("library").hidden = searching;
  byId("shelves").hidden = searching || !(info.melodies && info.recordings);
  byId("heading").textContent = searching ? "Matches" : "Collection";
  if (!searching) showLibrary({ where: where() });
}

function tap(time) {
  if (recording) return finishListening();
  const pause = time - taps.at(-1);
  if (!(pause > 0 && pause <= PAUSE_SECONDS)) {
    reset(true);
    label({ title: "Keep going", hint: "A long pause starts again." });
  }
  player.stop();
  taps.push(time);
  const times = taps.map((each) => Number((each - taps[0]).toFixed(4)));
  label({ disc: taps.length });
  drawStrip(times);
  const missing = info.limits.min_taps - taps.length;
  if (missing > 0) say(`Keep going: ${counted(missing, "more tap")} to the first matches`);
  else search({ body: JSON.stringify({ taps: times }) });
}

async function listen() {
  reset(true);
  const mine = (recording = new Recording());
  byId("hum").setAttribute("aria-pressed", true);
  byId("hearing").hidden = false;
  say("Waiting for the microphone");
  let due = FIRST_LISTEN_SECONDS;

  function onSound() {
    const { seconds, levels } = mine;
    if (levels.length === 1) {
      say("Listening");
      caution(mine.caution);
      label({ title: "Listening", hint: "Hum, sing or whistle. Tap here to finish." });
    }
    label({ disc: clock(seconds) });
    showLevel(levels.at(-1));
    const latest = levels.filter((_, k) => k % 3 === 0).slice(-STRIP_MARKS);
    drawStrip(latest.map((_, k) => k / 8), latest.map((level) => level ** 2));
    if (seconds >= LONGEST_HUM_SECONDS) finishListening();
    else if (seconds >= due) {
      due = seconds + LISTEN_EVERY_SECONDS;
      searchSound(mine);
    }
  }
  try {
    await mine.start(onSound, finishListening);
  } catch (error) {
    stopListening();
    say(error.message, "bad");
  }
}

function searchSound({ samples, rate }) {
  search({ body: samples, name: "Microphone", rate });
}

function stopListening() {
  recording?.stop();
  recording = null;
  byId("hum").setAttribute("aria-pressed", false);
  showLevel(0);
}

function finishListening() {
  const heard = recording;
  if (!heard?.seconds) return reset(false);
  stopListening();
  const length = counted(Math.round(heard.seconds), "second");
  label({ disc: "Tap", title: `Heard ${length}`, hint: ANEW });
  searchSound(heard);
}

function searchFile(file) {
  reset(true);
  label({ title: file.name, hint: ANEW });
  byId("hearing").hidden = false;
  const limit = info.limits.upload_bytes;
  if (file.size > limit) {
    return say(`${file.name}: passes the limit of ${limit >> 20} MB for an upload`, "bad");
  }
  say("Searching");
  // A folder cannot be sent, and would otherwise look like a dead server.
  const pending = (query = { body: file, name: file.name });
  file.slice(0, 1).arrayBuffer().then(
    () => query === pending && search(),
    () => query === pending && say(`${file.name}: cannot be read as a file`, "bad"),
  );
}

function searchSimilar({ detail: song }) {
  reset(true);
  label({ title: `Like ${song.title}`, hint: ANEW });
  say("Searching");
  byId("heading").scrollIntoView({ block: "nearest" });
  search({ body: JSON.stringify({ recording: song.id }) });
}

function refresh() {
  searches.cancel();
  if (query) search();
  else if (!byId("library").hidden) showLibrary({ where: where() });
}

function onShortcut(event) {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.target === byId("filter")) {
    if (event.key !== "Enter" || event.isComposing) return;
    byId("pad").focus({ preventScroll: true });
  } else if (event.key === "/") byId("filter").focus();
  else if (event.key === "Escape" && player.playing()) player.stop();
  else if (event.key === "Backspace" || event.key === "Escape") reset(false);
  else return;
  event.preventDefault();
}

let typing = 0;
byId("filter").oninput = () => {
  clearTimeout(typing);
  typing = setTimeout(refresh, TYPING_MILLISECONDS);
};
for (const id of ["kind", "among", "by"]) byId(id).onchange = refresh;
byId("again").onclick = () => reset(false);
byId("hum").onclick = () => (recording ? finishListening() : listen());
listenForTaps(tap);
listenForFiles(searchFile);
addEventListener("similar", searchSimilar);
addEventListener("keydown", onShortcut);
// After a click with the mouse, the space bar should tap, not press that button again.
addEventListener("click", ({ detail, target }) => detail && target.closest("button")?.blur());
player.events.addEventListener("failure", ({ detail }) => say(detail, "bad"));
// The microphone would hear the song, and match it.
player.events.addEventListener("change", () => recording && player.playing() && finishListening());

drawStrip([]);
try {
  info = await call("info");
  const counts = Object.entries({ melody: info.melodies, recording: info.recordings })
    .filter(([, count]) => count)
    .map(([kind, count]) => counted(count, ...NOUNS[kind]));
  byId("collection").append(...isolated([info.name, ...counts]));
  byId("scope").hidden = !(info.melodies && info.recordings);
  if (!byId("library").hidden) {
    byId("shelves").hidden = !(info.melodies && info.recordings);
    const kind = info.recordings && !info.melodies ? "recording" : "melody";
    showLibrary({ kind, where: where() });
  }
} catch (error) {
  say(error.message, "bad");
}
