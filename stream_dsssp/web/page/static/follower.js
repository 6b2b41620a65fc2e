// An answer that takes the service a while. It is asked for in the background, and again when it may be out of date.

// The next request waits this many times as long as the last one took.
const REST_FACTOR = 3;
const RETRY_MILLISECONDS = 2000;

export class Follower {
  answer = null;
  problem = null;
  #topic = null;
  #version = null;
  #isBusy = false;
  #restUntil = 0;

  constructor(onChange) {
    this.onChange = onChange;
  }

  // A new `topic` drops the answer at once, and null asks for nothing. A new `version` keeps it until the next arrives.
  follow(topic, version, ask) {
    if (topic !== this.#topic) {
      [this.#topic, this.#version, this.#restUntil] = [topic, null, 0];
      this.answer = this.problem = null;
    }
    const isDue = topic !== null && version !== this.#version && performance.now() >= this.#restUntil;
    if (isDue && !this.#isBusy) this.#ask(topic, version, ask);
    return this;
  }

  async #ask(topic, version, ask) {
    const started = performance.now();
    this.#isBusy = true;
    const [answer, problem] = await ask(this.answer).then((value) => [value, null], (error) => [null, error.message]);
    this.#isBusy = false;
    if (topic !== this.#topic) return this.onChange();
    const hasChanged = problem !== this.problem || answer !== this.answer;
    [this.answer, this.problem, this.#version] = [answer, problem, problem ? null : version];
    this.#restUntil = performance.now() + (problem ? RETRY_MILLISECONDS : REST_FACTOR * (performance.now() - started));
    if (hasChanged) this.onChange();
  }
}
