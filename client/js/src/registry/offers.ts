// The random sample of its messages that a learning writer offers to the registry.

// The protocol's limits. The first is also the allowance until the server has stated one.
const MOST_BYTES = 1 << 20;
const MOST_MESSAGES = 16_384;
const LONGEST_MESSAGE = 64 << 10;

/**
 * Keeps a uniform random sample of the messages between two reports, in their order. Every message
 * is kept until they no longer fit. Then a random half is dropped, and the chance of keeping a later
 * message is halved too.
 */
export class Offers {
  #messages: Uint8Array[] = [];
  #size = 0;
  #chance = 1;
  #room = MOST_BYTES;

  // The allowance is a token bucket.
  #capacity = 0;
  #rate = 0;
  #tokens = MOST_BYTES;
  #refilledAt = 0;

  keep(message: Uint8Array): void {
    const { length } = message;
    if (!this.#room || !length || length > LONGEST_MESSAGE || Math.random() >= this.#chance) return;
    this.#messages.push(new Uint8Array(message)); // the caller may reuse its buffer
    this.#size += length;
    this.#thinTo(this.#room);
  }

  /** Apply the server's allowance, and size the sample for a report that is due in `seconds`. */
  allow(capacity: number, rate: number, seconds: number): void {
    this.#refill();
    [this.#capacity, this.#rate] = [Math.min(capacity, MOST_BYTES), rate];
    this.#refill(); // a smaller capacity caps what was saved up
    this.#room = Math.min(this.#capacity, this.#tokens + rate * seconds);
    this.#thinTo(this.#room);
    if (!this.#room) this.#chance = 1;
  }

  /** The messages for a report, in base64. There are none until the server has asked for some. */
  take(): string[] {
    if (!this.#capacity) return [];
    this.#refill();
    this.#thinTo(this.#tokens);
    this.#tokens -= this.#size;
    [this.#size, this.#chance] = [0, 1];
    return this.#messages.splice(0).map(base64Of);
  }

  #refill(): void {
    const now = performance.now() / 1000;
    if (this.#capacity) {
      const earned = this.#rate * (now - this.#refilledAt);
      this.#tokens = Math.min(this.#capacity, this.#tokens + earned);
    }
    this.#refilledAt = now;
  }

  #thinTo(room: number): void {
    while (this.#size > room || this.#messages.length > MOST_MESSAGES) {
      this.#messages = this.#messages.filter(() => Math.random() < 0.5);
      this.#size = this.#messages.reduce((size, { length }) => size + length, 0);
      this.#chance /= 2;
    }
  }
}

function base64Of(message: Uint8Array): string {
  let text = "";
  for (const byte of message) text += String.fromCharCode(byte);
  return btoa(text);
}
