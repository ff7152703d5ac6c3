// A song's row, in the collection or among the matches.

import { byId, isolated } from "./dom.js";
import * as player from "./player.js";

const rows = new WeakMap();

export class Row {
  element = byId("song").content.firstElementChild.cloneNode(true);
  /** Given the time in the song while it plays, and null when it stops. */
  movePlayhead = () => {};

  constructor() {
    rows.set(this.element, this);
    this.part("play").onclick = () => {
      if (player.playing()?.id === this.song.id) player.stop();
      else player.play(this.song, this.isRecording);
    };
    this.part("similar").onclick = () => {
      this.element.dispatchEvent(new CustomEvent("similar", { detail: this.song, bubbles: true }));
    };
  }

  part(name) {
    return this.element.querySelector(`.${name}`);
  }

  /** Show a song or a match, with `facts` before what its metadata says. */
  show(song, isRecording, facts = []) {
    Object.assign(this, { song, isRecording });
    const { artist, composer, album, origin } = song.metadata;
    const credits = [artist ?? composer, album ?? origin].filter(Boolean);
    const details = [...facts, ...(credits.length ? credits : [song.id])];
    this.part("title").textContent = song.title;
    this.part("names").title = `${song.title}\n${song.id}`;
    this.part("details").replaceChildren(...isolated(details));
    this.part("play").setAttribute("aria-label", `Play ${song.title}`);
    this.part("similar").setAttribute("aria-label", `More like this: ${song.title}`);
    this.part("similar").hidden = !isRecording;
    this.showPlaying(player.playing());
  }

  showPlaying(playing) {
    const mine = playing?.id === this.song.id;
    this.part("play").setAttribute("aria-pressed", mine);
    this.movePlayhead(mine ? playing.time : null);
  }
}

const rowsIn = (selector) => Array.from(document.querySelectorAll(selector), (e) => rows.get(e));

/** Stop a song that has lost its row, and with it its stop button. */
export function silenceHidden() {
  const id = player.playing()?.id;
  const own = rowsIn(".song").filter((row) => row.song.id === id);
  if (own.every((row) => row.element.closest("[hidden]"))) player.stop();
}

let frame = 0;

function follow() {
  const playing = player.playing();
  for (const row of rowsIn("#matches .song")) row.showPlaying(playing);
  if (playing) frame = requestAnimationFrame(follow);
}

player.events.addEventListener("change", () => {
  for (const row of rowsIn("#songs .song")) row.showPlaying(player.playing());
  cancelAnimationFrame(frame);
  follow();
});
