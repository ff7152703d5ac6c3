// Browse the collection, a page at a time.

import { call } from "./api.js";
import { byId, counted, say } from "./dom.js";
import { Row, silenceHidden } from "./rows.js";

const PAGE = 40;

export const NOUNS = { melody: ["melody", "melodies"], recording: ["recording", "recordings"] };

const list = byId("songs");
let wanted = { kind: "melody", where: "" };
let summary = null;
let asked = 0;

/** Show the songs that pass; with no change, as they were left. */
export function showLibrary(changes) {
  const before = JSON.stringify(wanted);
  wanted = { ...wanted, ...changes };
  for (const button of byId("shelves").children) {
    button.setAttribute("aria-pressed", button.dataset.kind === wanted.kind);
  }
  if (summary && before === JSON.stringify(wanted)) say(summary);
  else load(0);
}

async function load(start) {
  const number = ++asked;
  summary = null;
  const parameters = { ...wanted, prefix: true, start, count: PAGE };
  const reply = await call("songs", parameters).catch((error) => ({ error }));
  if (number !== asked) return;

  const { songs = [], total = 0, error } = reply;
  const rows = songs.map((song) => {
    const row = new Row();
    row.show(song, wanted.kind === "recording");
    return row.element;
  });
  if (start) list.append(...rows);
  else list.replaceChildren(...rows);
  if (document.activeElement === byId("more")) rows[0]?.querySelector(".play").focus();
  byId("more").hidden = list.children.length >= total;
  silenceHidden();

  const count = counted(total, ...NOUNS[wanted.kind]);
  if (!error) summary = wanted.where ? `${count} with these words` : `${count} to choose from`;
  if (!byId("library").hidden) say(summary ?? error.message, error && "bad");
}

byId("more").onclick = () => load(list.children.length);
for (const button of byId("shelves").children) {
  button.onclick = () => showLibrary({ kind: button.dataset.kind });
}
