// A piano roll of a matched passage, with the query laid over it in the song's time and key.

import { svg } from "./dom.js";

const FEWEST_SEMITONES = 9;
const SAME_SECONDS = 0.01;
// A leap this large between frames is another note or a slip of the tracker, not a glide.
const LEAP_SEMITONES = 3;

/** The roll, and a function that moves its playhead to a time in the song; null hides it. */
export function drawRoll(match, query) {
  const { onsets, pitches, durations, start, end } = match.passage;
  const inside = onsets.map(
    (onset, k) =>
      onset <= match.end + SAME_SECONDS && onset + durations[k] > match.start + SAME_SECONDS,
  );
  const framed = inside.includes(true) ? pitches.filter((_, k) => inside[k]) : pitches;
  const [lowest, highest] = [Math.min(...framed), Math.max(...framed)];
  const semitones = Math.max(highest - lowest, FEWEST_SEMITONES) * 1.25 + 1.5;
  const scale = {
    x: (time) => (100 * (time - start)) / (end - start),
    y: (pitch) => 50 - (100 * (pitch - (lowest + highest) / 2)) / semitones,
  };
  const yours = query.kind === "taps" ? "taps" : "pitch";
  const description = `Your ${yours} over the song’s notes`;
  const roll = svg("svg", { class: "roll", role: "img", "aria-label": description });

  const height = Math.max(100 / semitones, 6);
  onsets.forEach((onset, k) => {
    const width = scale.x(onset + durations[k]) - scale.x(onset);
    roll.append(
      svg("rect", {
        class: inside[k] ? "note" : "note outside",
        x: `${scale.x(onset)}%`,
        y: `${scale.y(pitches[k]) - height / 2}%`,
        width: `${Math.max(width - 0.35, 0.3)}%`,
        height: `${height}%`,
        rx: 2.5,
      }),
    );
  });
  roll.append(...(query.kind === "taps" ? drawTaps : drawPitch)(match, query, scale));

  const playhead = svg("line", { class: "playhead", y1: 0, y2: "100%" });
  roll.append(playhead);
  const move = (time) => {
    playhead.classList.toggle("moving", time !== null);
    for (const name of ["x1", "x2"]) playhead.setAttribute(name, `${scale.x(time ?? start)}%`);
  };
  return [roll, move];
}

/** From the query's seconds to the song's: along the alignment, and at its mean tempo beyond it. */
function warp({ alignment, tempo, query_start, start }) {
  const pairs = alignment.length ? alignment : [[query_start, start]];
  let k = 0;
  // Times must be asked for in order.
  return (time) => {
    while (k + 1 < pairs.length && pairs[k + 1][0] <= time) k++;
    const [[from, to], next] = [pairs[k], pairs[k + 1]];
    const slope = next && time > from ? (next[1] - to) / (next[0] - from) : (tempo ?? 1);
    return to + (time - from) * slope;
  };
}

/** A dot on each note that was tapped, and a ring at the foot for each tap that met no note. */
function drawTaps(match, { taps }, scale) {
  const { onsets, pitches } = match.passage;
  const inSong = warp(match);
  // A recording's notes are estimates, so a tap may fall a little before its own.
  const slack = match.kind === "recording" ? 0.08 : SAME_SECONDS;
  return taps.flatMap((tap) => {
    const time = inSong(tap);
    const paired = match.alignment.some(([own]) => Math.abs(own - tap) < SAME_SECONDS);
    const note = paired ? onsets.findLastIndex((onset) => onset < time + slack) : -1;
    const cx = `${scale.x(time)}%`;
    if (note < 0) return svg("circle", { class: "tap stray", cx, cy: "90%", r: 4 });
    const cy = `${scale.y(pitches[note])}%`;
    return [
      svg("line", { class: "stem", x1: cx, x2: cx, y1: cy, y2: "100%" }),
      svg("circle", { class: "tap", cx, cy, r: 4 }),
    ];
  });
}

function drawPitch(match, query, scale) {
  const inSong = warp(match);
  const point = (time, pitch) =>
    `${scale.x(inSong(time)).toFixed(2)} ${scale.y(pitch - (match.transpose ?? 0)).toFixed(2)}`;
  let steps;
  if (query.kind === "hum") {
    steps = query.pitch.map((pitch, k, all) => {
      const joined = Math.abs(pitch - all[k - 1]) < LEAP_SEMITONES;
      return pitch ? `${joined ? "L" : "M"}${point(k * query.hop, pitch)}` : "";
    });
  } else {
    steps = query.onsets.map((onset, k) => {
      const [pitch, end] = [query.pitches[k], onset + 0.8 * query.durations[k]];
      return `M${point(onset, pitch)}L${point(end, pitch)}`;
    });
  }
  const stretched = svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none" });
  stretched.append(svg("path", { class: "voice", d: steps.join("") }));
  return [stretched];
}
