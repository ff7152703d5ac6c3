// Record raw samples.

// These are made for speech: they take a held note for noise, and fade it out.
const UNPROCESSED = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
const PROCESSING = {
  autoGainControl: "gain control",
  noiseSuppression: "noise suppression",
  echoCancellation: "echo cancellation",
};
const METER_DECIBELS = 60;

const EXCUSES = {
  NotAllowedError: "The microphone is blocked. Allow it for this page, then try again.",
  NotFoundError: "No microphone was found.",
  NotReadableError: "The microphone cannot be opened. Another program may be using it.",
};

export class Recording {
  /** The level of each block so far, from 0 to 1. */
  levels = [];
  /** Samples per second. It is the browser's choice: asking for another is not always obeyed. */
  rate = 0;
  /** What to tell the user if the browser processes the sound although asked not to; else "". */
  caution = "";
  #blocks = [];
  #stream = null;
  #context = null;
  #stopped = false;

  /** Begin, calling `onSound` after every block and `onEnd` if the device goes away. */
  async start(onSound, onEnd) {
    if (!navigator.mediaDevices) {
      throw new Error("Browsers allow the microphone only on localhost or over HTTPS.");
    }
    try {
      // Made before any waiting, while the click still entitles us to sound.
      const context = (this.#context = new AudioContext());
      await context.audioWorklet.addModule(new URL("recorder.js", import.meta.url));
      this.#stream = await navigator.mediaDevices.getUserMedia({ audio: UNPROCESSED });
      if (this.#stopped) return this.stop();
      this.caution = cautionAbout(this.#stream.getAudioTracks()[0].getSettings());
      const mono = { channelCount: 1, channelCountMode: "explicit" };
      const recorder = new AudioWorkletNode(context, "recorder", mono);
      recorder.port.onmessage = ({ data }) => {
        if (this.#stopped) return;
        this.#blocks.push(data);
        this.levels.push(levelOf(data));
        onSound();
      };
      this.rate = context.sampleRate;
      // The recorder gives out silence, but some browsers run only what leads to the speakers.
      context.createMediaStreamSource(this.#stream).connect(recorder).connect(context.destination);
      this.#stream.getAudioTracks()[0].onended = onEnd;
      await context.resume();
    } catch (error) {
      if (this.#stopped) return;
      this.stop();
      throw new Error(EXCUSES[error.name] ?? `The microphone failed: ${error.message}`);
    }
  }

  stop() {
    this.#stopped = true;
    for (const track of this.#stream?.getTracks() ?? []) track.stop();
    this.#context?.close();
    this.#context = null;
  }

  get seconds() {
    return this.#blocks.length && (this.#blocks.length * this.#blocks[0].length) / this.rate;
  }

  /** All that was heard, as 32-bit floats. */
  get samples() {
    return new Blob(this.#blocks);
  }
}

function cautionAbout(settings) {
  const kept = Object.keys(PROCESSING).filter((key) => settings[key]);
  if (!kept.length) return "";
  const names = new Intl.ListFormat("en-GB").format(kept.map((key) => PROCESSING[key]));
  return `This browser keeps ${names} on, which can fade out held notes. Sing “da da da”, or open a recording instead.`;
}

function levelOf(block) {
  const peak = (Math.max(...block) - Math.min(...block)) / 2;
  return Math.min(1, Math.max(0, 1 + (20 * Math.log10(peak)) / METER_DECIBELS));
}
