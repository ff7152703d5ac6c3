// Small helpers. Text from the server only ever reaches the page as text nodes and attributes.

export const byId = (id) => document.getElementById(id);

export function svg(name, attributes = {}) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return element;
}

/** Texts to stand in a row, each in an element that keeps its writing direction to itself. */
export function isolated(texts) {
  return texts.map((text) => Object.assign(document.createElement("bdi"), { textContent: text }));
}

const stillness = matchMedia("(prefers-reduced-motion: reduce)");

export function animate(element, keyframes, duration) {
  if (!stillness.matches) element.animate(keyframes, { duration, easing: "ease-out" });
}

export function clock(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

export function counted(count, one, many = `${one}s`) {
  return `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
}

/** Set the line above the list. `tone` is "good", "wary", "bad" or none. */
export function say(text, tone) {
  const status = byId("status");
  // A screen reader would read an unchanged line again after every tap.
  if (status.textContent !== text) status.textContent = text;
  if (tone) status.dataset.tone = tone;
  else delete status.dataset.tone;
}

/** Set the note on a flaw in the query's sound, or with "" take it away. */
export function caution(text) {
  Object.assign(byId("caution"), { textContent: text, hidden: !text });
}
