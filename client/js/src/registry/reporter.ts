// Tells the registry what a following writer has compressed, and hands over its offers.
import type { Answer, Api } from "./api.js";
import { AccessError, UnavailableError } from "./errors.js";
import { Offers } from "./offers.js";

const MOST_COUNTS = 64;

interface Count {
  version: number;
  messages: number;
  plainBytes: number;
  codedBytes: number;
}

export class Reporter {
  readonly #api: Api;
  readonly #name: string;
  readonly #coder: string;
  readonly #offers: Offers | undefined;
  readonly #counts = new Map<number, Count>();
  #lacksToken = false;

  constructor(api: Api, name: string, coder: string, learn: boolean) {
    this.#api = api;
    this.#name = name;
    this.#coder = coder;
    this.#offers = learn ? new Offers() : undefined;
  }

  get hasNews(): boolean {
    return this.#counts.size > 0;
  }

  count(version: number, message: Uint8Array, record: Uint8Array): void {
    if (this.#lacksToken) return;
    let count = this.#counts.get(version);
    if (!count) {
      this.#counts.set(version, (count = { version, messages: 0, plainBytes: 0, codedBytes: 0 }));
    }
    count.messages += 1;
    count.plainBytes += message.length;
    count.codedBytes += record.length;
    this.#offers?.keep(message);
  }

  /**
   * The next report is due in `seconds`, unless the answer asks for it sooner. This never throws. A
   * report that fails is dropped, because the server may have counted it.
   */
  async report(seconds: number, signal: AbortSignal): Promise<Answer | undefined> {
    const offers = this.#offers;
    if (!this.hasNews && (!offers || this.#lacksToken)) return undefined;
    const counts = [...this.#counts.values()].slice(0, MOST_COUNTS);
    for (const { version } of counts) this.#counts.delete(version);
    const report = { counts, learn: Boolean(offers), messages: offers?.take(), coder: this.#coder };
    let answer: Answer;
    try {
      answer = await this.#api.report(this.#name, report, signal);
    } catch (error) {
      if (error instanceof UnavailableError) return undefined;
      // Otherwise every reader of a public class would send a useless request with each poll.
      this.#lacksToken = error instanceof AccessError && !this.#api.hasToken;
      if (this.#lacksToken) this.#counts.clear();
      answer = { notLearning: (error as Error).message };
    }
    const due = Math.min(seconds, answer.nextReportSeconds || seconds);
    offers?.allow(answer.offerBytes ?? 0, answer.offerBytesPerSecond ?? 0, due);
    return answer;
  }
}
