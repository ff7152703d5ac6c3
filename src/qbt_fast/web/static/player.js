// Play one thing at a time: a melody on a small synthesiser, or a recording from its file.

import { call, urlOf } from "./api.js";

const LOOKAHEAD_SECONDS = 2;
const LEAD_SECONDS = 0.08;
const LONGEST_NOTE_SECONDS = 4;

let context = null;
let current = null;

/** The id of the song that is playing, and the time in it; null in silence. */
export const playing = () => current && { id: current.id, time: current.time() };

/** Sends "change" as playing starts and stops, and "failure" with a message as its `detail`. */
export const events = new EventTarget();

export function stop() {
  if (!current) return;
  current.stop();
  current = null;
  events.dispatchEvent(new Event("change"));
}

/** Play a song from `start` seconds or, with none, from its beginning. */
export async function play({ id, line, start }, isRecording) {
  stop();
  const session = (current = { id, time: () => null, stop() {} });
  events.dispatchEvent(new Event("change"));
  try {
    await (isRecording ? playRecording(session, start ?? 0) : playMelody(session, line, start));
  } catch (error) {
    if (current !== session) return;
    stop();
    events.dispatchEvent(new CustomEvent("failure", { detail: error.message }));
  }
}

async function playRecording(session, start) {
  const { id } = session;
  const audio = new Audio(`${urlOf("audio", { id })}#t=${start.toFixed(2)}`);
  session.stop = () => {
    audio.pause();
    // Lets go of the connection, of which a browser allows only a few.
    audio.removeAttribute("src");
    audio.load();
  };
  let offset = 0;
  session.time = () => offset + audio.currentTime;
  audio.onended = () => current === session && stop();
  try {
    await audio.play();
  } catch (error) {
    if (error.name !== "NotSupportedError" || current !== session) throw error;
    // The browser lacks this format, so the server decodes an excerpt.
    offset = start;
    audio.src = urlOf("audio", { id, start });
    await audio.play().catch(() => {
      throw new Error("This recording cannot be played. Its file may have been moved.");
    });
  }
}

async function playMelody(session, line, start) {
  context ??= new AudioContext();
  const request = call("notes", { id: session.id, line });
  const [{ onsets, pitches, durations }] = await Promise.all([request, context.resume()]);
  if (current !== session) return;

  start ??= onsets[0];
  const origin = context.currentTime + LEAD_SECONDS - start;
  const output = new GainNode(context, { gain: 0.3 });
  output.connect(context.destination);
  const ends = onsets.map((onset, k) => onset + Math.min(durations[k], LONGEST_NOTE_SECONDS));
  let next = onsets.findIndex((onset, k) => onset > start - 0.01 || ends[k] > start + 0.1);

  function schedule() {
    const now = context.currentTime - origin;
    for (; onsets[next] < now + LOOKAHEAD_SECONDS; next++) {
      strike(output, pitches[next], origin + Math.max(onsets[next], start), origin + ends[next]);
    }
    if (now > ends.at(-1) + 0.2) stop();
  }
  const timer = setInterval(schedule, 200);
  session.time = () => context.currentTime - origin;
  session.stop = () => {
    clearInterval(timer);
    output.gain.setTargetAtTime(0, context.currentTime, 0.015);
    setTimeout(() => output.disconnect(), 200);
  };
  schedule();
}

/** One note that decays as a struck string does. A drum, which has pitch 0, is a short knock. */
function strike(output, pitch, begin, end) {
  const frequency = pitch ? 440 * 2 ** ((pitch - 69) / 12) : 180;
  const release = begin + (pitch ? Math.max(end - begin - 0.03, 0.05) : 0.02);
  const oscillator = new OscillatorNode(context, { type: "triangle", frequency });
  const envelope = new GainNode(context, { gain: 0 });
  envelope.gain.setValueAtTime(0, begin);
  envelope.gain.linearRampToValueAtTime(1, begin + 0.006);
  envelope.gain.setTargetAtTime(0.25, begin + 0.006, 0.25);
  envelope.gain.setTargetAtTime(0, release, 0.025);
  oscillator.connect(envelope).connect(output);
  oscillator.start(begin);
  oscillator.stop(release + 0.2);
}
