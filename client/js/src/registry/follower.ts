// Keeps a writer on its class's current version.
// docs/guides/codebooks.md states the rules, which the clients in other languages share.
import type { Bytes } from "../bytes.js";
import { Codebook } from "../codebook.js";
import { UnknownCodebookError } from "../errors.js";
import type { CoderName } from "../options.js";
import { RecordCodec } from "../records.js";
import type { Api, Entry } from "./api.js";
import { BUILTIN_VERSION, type CodebookCache } from "./cache.js";
import { PurgedCodebookError, RetiredCodebookError, UnavailableError } from "./errors.js";
import { Reporter } from "./reporter.js";

// In seconds.
const SHORT_INTERVAL = 1;
const LONGEST_INTERVAL = 2e6; // a longer timer would overflow, and fire at once
const LONGEST_WAIT = 2; // for a poll or a last report that the writer can do without

export interface Settings {
  coder: CoderName;
  checksum: boolean;
  learn: boolean;
  refreshInterval: number;
  onWarning: (message: string) => void;
}

interface Writer {
  entry: Entry;
  codebook: Codebook;
  codec: RecordCodec;
}

export class Follower {
  readonly #api: Api;
  readonly #cache: CodebookCache;
  readonly #reference: string;
  readonly #settings: Settings;
  readonly #reporter: Reporter;
  readonly #closing = new AbortController();
  /** Undefined while the class has no version, or the last one is known to be retired. */
  #writer: Writer | undefined;
  /** What a learning writer uses meanwhile. */
  #standIn: RecordCodec | undefined;
  #failure: Error | undefined;
  #complaint: string | undefined;
  #polling: Promise<void> | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #closed: Promise<void> | undefined;

  constructor(api: Api, cache: CodebookCache, reference: string, settings: Settings) {
    this.#api = api;
    this.#cache = cache;
    this.#reference = reference;
    this.#settings = settings;
    this.#reporter = new Reporter(api, reference.split("@")[0], settings.coder, settings.learn);
  }

  get codebook(): Codebook | null {
    return this.#writer?.codebook ?? null;
  }

  /** Wait for the first poll. A learning writer survives an outage and a missing class. */
  async start(): Promise<void> {
    const { learn } = this.#settings;
    const refreshed = this.#refresh();
    await (learn ? briefly(refreshed) : refreshed);
    const failure = this.#failure;
    if (failure && !(learn && failure instanceof UnavailableError)) throw failure;
    this.#polling = this.#poll(refreshed);
    if (!running.size) node?.on?.("beforeExit", reportAll);
    running.add(this);
  }

  compress(message: Uint8Array): Bytes {
    const writer = this.#writer;
    if (!writer && !this.#settings.learn) {
      const cause = this.#failure ? `: ${this.#failure.message}` : "";
      throw new RetiredCodebookError(
        `the codebook was retired, and ${this.#reference} has no other version${cause}`,
      );
    }
    // The built-in codebook `all` has no sample, and readers of every release have it.
    const codec = writer?.codec ?? (this.#standIn ??= this.#codecFor(Codebook.builtin("all")));
    const record = codec.compress(message);
    this.#reporter.count(writer?.entry.version ?? BUILTIN_VERSION, message, record);
    return record;
  }

  /** Report what is left once a poll in progress has ended, and wait a short time for that. */
  async flush(): Promise<void> {
    const report = async () => {
      await this.#polling;
      if (this.#reporter.hasNews) await this.#reporter.report(0, hurry.signal);
    };
    const hurry = new AbortController();
    await briefly(report());
    hurry.abort();
  }

  close(): Promise<void> {
    clearTimeout(this.#timer);
    running.delete(this);
    if (!running.size) node?.off?.("beforeExit", reportAll);
    return (this.#closed ??= this.flush().then(() => {
      this.#closing.abort();
    }));
  }

  get hasNews(): boolean {
    return this.#reporter.hasNews;
  }

  async #poll(refreshed: Promise<void>, previous?: Error): Promise<void> {
    await refreshed;
    const { learn, refreshInterval } = this.#settings;
    const failure = this.#failure;
    if (failure && failure.message !== previous?.message && !this.#closed) {
      const id = this.codebook?.id.slice(0, 8);
      this.#warn(`stays ${id ? `at codebook ${id}` : "without a codebook"}: ${failure.message}`);
    }
    const isDown = failure instanceof UnavailableError;
    let seconds = Math.min(refreshInterval, LONGEST_INTERVAL);
    if (!this.#writer && (isDown || !learn)) seconds = Math.min(seconds, SHORT_INTERVAL);
    // During an outage the counts are kept for a later report.
    if (!isDown) seconds = await this.#report(seconds);
    if (this.#closed) return;
    this.#timer = setTimeout(() => {
      this.#polling = this.#poll(this.#refresh(), failure);
    }, seconds * 1000);
    (this.#timer as { unref?: () => void }).unref?.();
  }

  /** Returns the time until the next poll, which is at most `seconds`. */
  async #report(seconds: number): Promise<number> {
    const answer = await this.#reporter.report(seconds, this.#closing.signal);
    if (!answer || !this.#settings.learn) return seconds;
    const { id, notLearning, nextReportSeconds } = answer;
    if (notLearning && notLearning !== this.#complaint) {
      this.#warn(`is not being learned: ${notLearning}`);
    }
    this.#complaint = notLearning;
    const hasNewVersion = id && id !== this.codebook?.id;
    return Math.min(seconds, hasNewVersion ? SHORT_INTERVAL : nextReportSeconds || seconds);
  }

  /** Switch to the current version. If that fails, keep the error in `#failure`. */
  async #refresh(): Promise<void> {
    const previous = this.#writer;
    let failure;
    try {
      await this.#adoptCurrent();
    } catch (error) {
      failure = error as Error;
    }
    if (previous && (failure || previous !== this.#writer)) {
      if (!(failure instanceof UnavailableError)) await this.#dropIfRetired(previous);
    }
    const isWaiting = this.#settings.learn && !this.#writer;
    const hasNoVersion =
      failure instanceof UnknownCodebookError || failure instanceof RetiredCodebookError;
    this.#failure = isWaiting && hasNoVersion ? undefined : failure;
  }

  async #adoptCurrent(): Promise<void> {
    const entry = await this.#api.entry(this.#reference, this.#closing.signal);
    if (entry.retired) {
      throw new RetiredCodebookError(`codebook ${entry.name}@${String(entry.version)} is retired`);
    }
    if (entry.id === this.codebook?.id) return;
    const codebook = await this.#cache.codebookOf(entry);
    const codec = this.#codecFor(codebook); // this primes the model, so that no write has to
    this.#writer?.codec.close();
    this.#standIn?.close();
    [this.#writer, this.#standIn] = [{ entry, codebook, codec }, undefined];
  }

  async #dropIfRetired(writer: Writer): Promise<void> {
    const { name, version, id } = writer.entry;
    try {
      const entry = await this.#api.entry(`${name}@${String(version)}`, this.#closing.signal);
      if (!entry.retired) return;
    } catch (error) {
      if (!(error instanceof PurgedCodebookError)) return;
      this.#cache.forget(id);
    }
    writer.codec.close();
    if (this.#writer === writer) this.#writer = undefined;
  }

  #codecFor(codebook: Codebook): RecordCodec {
    const { coder, checksum } = this.#settings;
    return new RecordCodec(codebook, { coder, checksum });
  }

  #warn(problem: string): void {
    // Outside the poll, so that a callback that throws cannot end the polling.
    queueMicrotask(() => {
      this.#settings.onWarning(`bitrill: ${this.#reference} ${problem}`);
    });
  }
}

const node = (globalThis as { process?: Partial<NodeJS.Process> }).process;
const running = new Set<Follower>();

/** Node.js has nothing left to do. It calls this again after the reports, which leave no news. */
function reportAll(): void {
  for (const follower of running) if (follower.hasNews) void follower.flush();
}

function briefly(work: Promise<void>): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, LONGEST_WAIT * 1000);
    void work.finally(() => {
      clearTimeout(timer);
      resolve();
    });
  });
}
