// The tap pad: what counts as a tap, and what the pad shows.

import { animate, byId, svg } from "./dom.js";

// Two fingers or keys that land within this time are one tap.
const TOGETHER_SECONDS = 0.04;
const STRIP_SECONDS = 6;

const pad = byId("pad");
const parts = { disc: byId("count"), title: byId("pad-title"), hint: byId("pad-hint") };
const resting = Object.fromEntries(Object.entries(parts).map(([k, e]) => [k, e.textContent]));

/** Call `onTap(seconds)` once for each tap, with the time at which the event happened. */
export function listenForTaps(onTap) {
  let previous = -Infinity;

  function tap(event) {
    const time = event.timeStamp / 1000;
    if (Math.abs(time - previous) < TOGETHER_SECONDS) return;
    previous = time;
    animate(byId("count"), { scale: [0.92, 1] }, 160);
    animate(byId("ripple"), { scale: [1.2, 1.75], opacity: [0.7, 0] }, 450);
    onTap(time);
  }

  // Not touchstart, mousedown or click: a touch sends all of those, and the last two late.
  pad.addEventListener("pointerdown", (event) => event.button === 0 && tap(event));
  pad.addEventListener("contextmenu", (event) => event.preventDefault());

  addEventListener("keydown", (event) => {
    if (!isTapKey(event)) return;
    event.preventDefault();
    if (!event.repeat) tap(event);
  });
  // Firefox would click the focused button as the space bar comes up.
  addEventListener("keyup", (event) => isTapKey(event) && event.preventDefault());
}

/** The space bar, except on a control that needs it; on the pad, also Enter and any letter. */
function isTapKey({ key, target, ctrlKey, metaKey, altKey }) {
  if (ctrlKey || metaKey || altKey) return false;
  if (target === pad) return key === "Enter" || /^[ \p{L}\p{N}]$/u.test(key);
  return key === " " && !target.closest?.("button, input, select");
}

/** Change some of the words on the pad; with no argument, go back to those that it began with. */
export function label(texts = resting) {
  for (const [part, text] of Object.entries(texts)) parts[part].textContent = text;
}

/** Draw marks along the foot of the pad: at these seconds, with heights from 0 to 1. */
export function drawStrip(times, heights = []) {
  const span = Math.max(STRIP_SECONDS, times.length && times.at(-1) - times[0]);
  const marks = times.map((time, k) => {
    const x = `${(100 * (time - times[0])) / span}%`;
    const reach = 45 * (heights[k] ?? 0.6);
    return svg("line", { x1: x, x2: x, y1: `${50 - reach}%`, y2: `${50 + reach}%` });
  });
  const rail = svg("line", { class: "rail", x1: 0, x2: "100%", y1: "50%", y2: "50%" });
  byId("strip").replaceChildren(rail, ...marks);
}

/** Swell the disc with the microphone's level, from 0 to 1. */
export function showLevel(level) {
  pad.style.setProperty("--level", level);
}
