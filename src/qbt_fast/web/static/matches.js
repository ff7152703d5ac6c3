// The ranked list. A song keeps its row from reply to reply, so that it is seen to rise.

import { animate, byId, clock, say } from "./dom.js";
import { drawRoll } from "./roll.js";
import { Row, silenceHidden } from "./rows.js";

const list = byId("matches");
let rows = new Map();

export function clearMatches() {
  rows = new Map();
  list.replaceChildren();
  byId("legend").hidden = true;
  silenceHidden();
}

/** Show a reply, and return its gist in a few words. */
export function showMatches({ query, matches, advice }) {
  const focused = document.activeElement;
  const tops = new Map(Array.from(list.children, (e) => [e, e.getBoundingClientRect().top]));
  const sure = !advice && matches[0].confidence !== null;

  rows = new Map(matches.map((match) => [match.id, rows.get(match.id) ?? new Row()]));
  for (const match of matches) fill(rows.get(match.id), match, query, sure && match === matches[0]);
  list.replaceChildren(...Array.from(rows.values(), (row) => row.element));
  if (document.activeElement !== focused) {
    (focused.isConnected ? focused : byId("pad")).focus({ preventScroll: true });
  }
  for (const element of list.children) {
    for (const running of element.getAnimations()) running.cancel();
    const moved = tops.get(element) - element.getBoundingClientRect().top;
    if (!tops.has(element)) animate(element, { opacity: [0, 1] }, 200);
    else if (moved) animate(element, { translate: [`0 ${moved}px`, "0 0"] }, 220);
  }

  byId("legend").hidden = !matches[0]?.passage;
  silenceHidden();
  if (advice) say(capitalised(advice), "wary");
  else if (sure) say(`Probably ${matches[0].title}`, "good");
  else say(`Closest: ${matches[0].title}`);
  return advice ? capitalised(advice.split(": ").at(-1)) : matches[0].title;
}

const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

function fill(row, match, query, sure) {
  const facts = [`${clock(match.start)}–${clock(match.end)}`];
  if (match.line) facts.push(match.line);
  if (!byId("scope").hidden) facts.unshift(capitalised(match.kind));
  row.show(match, match.kind === "recording", facts);
  row.element.classList.toggle("sure", sure);

  const verdict = row.part("verdict");
  const calibrated = match.confidence !== null;
  verdict.hidden = false;
  verdict.firstChild.textContent = calibrated ? percent(match.confidence) : match.score.toFixed(2);
  verdict.lastChild.textContent = calibrated ? "confidence" : "score";

  row.part("roll")?.remove();
  if (match.passage) {
    const [roll, move] = drawRoll(match, query.melody ?? query);
    row.element.append(roll);
    row.movePlayhead = move;
  }
}

function percent(chance) {
  return chance < 0.005 ? "<1%" : `${Math.min(99, Math.round(100 * chance))}%`;
}
