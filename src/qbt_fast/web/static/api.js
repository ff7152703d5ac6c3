// Calls to the server's routes.

/** Like encodeURIComponent, but passes on the lone surrogates of undecodable file names. */
function encode(value) {
  return Array.from(String(value), (character) => {
    const code = character.codePointAt(0);
    if (code < 0xd800 || code > 0xdfff) return encodeURIComponent(character);
    const bytes = [0xed, 0x80 | ((code >> 6) & 0x3f), 0x80 | (code & 0x3f)];
    return bytes.map((byte) => `%${byte.toString(16)}`).join("");
  }).join("");
}

export function urlOf(route, parameters = {}) {
  const given = Object.entries(parameters).filter(([, value]) => (value ?? "") !== "");
  return `api/${route}?${given.map(([name, value]) => `${name}=${encode(value)}`).join("&")}`;
}

/** The reply's JSON. A failure is an Error with a message for the user, and perhaps a `status`. */
export async function call(route, parameters, options) {
  let response, content;
  try {
    response = await fetch(urlOf(route, parameters), options);
    content = await response.json();
  } catch {
    throw new Error(
      response
        ? `The server failed (${response.status}).`
        : "The server does not answer. Is qbt-fast serve still running?",
    );
  }
  if (!response.ok) throw Object.assign(new Error(content.error), { status: response.status });
  return content;
}

const MOST_IN_FLIGHT = 2;

/**
 * Searches for a query that keeps growing. A reply that a newer one has overtaken is dropped.
 * While the server is busy only the newest query waits, so a slow index falls no further behind.
 */
export class Searches {
  #onReply;
  #onError;
  #flying = new Set();
  #waiting = null;
  #asked = 0;
  #shown = 0;

  constructor(onReply, onError) {
    this.#onReply = onReply;
    this.#onError = onError;
  }

  ask(body, parameters) {
    this.#waiting = { body, parameters, number: ++this.#asked };
    this.#send();
  }

  /** Forget everything asked so far: its replies would answer another question. */
  cancel() {
    this.#shown = this.#asked;
    this.#waiting = null;
    for (const controller of this.#flying) controller.abort();
  }

  async #send() {
    if (!this.#waiting || this.#flying.size >= MOST_IN_FLIGHT) return;
    const { body, parameters, number } = this.#waiting;
    const controller = new AbortController();
    this.#waiting = null;
    this.#flying.add(controller);
    const options = { method: "POST", body, signal: controller.signal };
    const show = await call("search", parameters, options).then(
      (reply) => () => this.#onReply(reply),
      (error) => () => this.#onError(error),
    );
    this.#flying.delete(controller);
    this.#send();
    if (number > this.#shown) {
      this.#shown = number;
      show();
    }
  }
}
