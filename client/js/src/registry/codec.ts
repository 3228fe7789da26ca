import { type Bytes, bytesOf, type Input, join } from "../bytes.js";
import type { Codebook } from "../codebook.js";
import { OptionError } from "../errors.js";
import { type CoderName, refuseOthers } from "../options.js";
import { RecordCodec } from "../records.js";
import type { Api } from "./api.js";
import type { CodebookCache } from "./cache.js";
import { Follower } from "./follower.js";

export interface FollowOptions {
  /** `mix` by default. */
  coder?: CoderName;
  /** Add four bytes that detect damage, and refuse records without them. */
  checksum?: boolean;
  /** Start even if the class has no version, and offer messages for the registry to train on. */
  learn?: boolean;
  /** Seconds between polls: 30 by default. */
  refreshInterval?: number;
  maxOutput?: number | null;
  /** Told when a poll fails, or the registry will not learn: `console.warn` by default. */
  onWarning?: (message: string) => void;
}

/** Interrupts a read whose codebook must be fetched. */
class Missing extends Error {
  constructor(readonly idPrefix: string) {
    super();
  }
}

// A codec that nobody holds stops polling.
const Finalizer = (globalThis as Partial<typeof globalThis>).FinalizationRegistry;
const abandoned = Finalizer && new Finalizer<Follower>((follower) => void follower.close());

/** Writes tagged records with a class's current version, and reads those of any version. */
export class FollowingCodec {
  readonly #cache: CodebookCache;
  readonly #follower: Follower;
  readonly #reader: RecordCodec;

  private constructor(cache: CodebookCache, follower: Follower, reader: RecordCodec) {
    this.#cache = cache;
    this.#follower = follower;
    this.#reader = reader;
    abandoned?.register(this, follower);
  }

  /** @internal */
  static async start(api: Api, cache: CodebookCache, name: string, options: FollowOptions) {
    const { coder = "mix", checksum = false, learn = false, maxOutput, ...rest } = options;
    const { refreshInterval = 30, onWarning = console.warn, ...others } = rest;
    refuseOthers(others);
    if (typeof name !== "string") throw new TypeError("a class's name must be a string");
    if (!(refreshInterval > 0)) {
      const given = String(refreshInterval);
      throw new OptionError(`refreshInterval must be more than 0 seconds, not ${given}`);
    }
    if (learn && name.includes("@")) {
      throw new OptionError(`learn needs a class, and ${name} is one version`);
    }
    const codebooks = (idPrefix: string) => {
      const codebook = follower.codebook;
      const found = codebook?.id.startsWith(idPrefix) ? codebook : cache.find(idPrefix);
      if (found) return found;
      throw new Missing(idPrefix);
    };
    const reader = new RecordCodec(null, { coder, checksum, maxOutput, codebooks });
    const settings = { coder, checksum, learn, refreshInterval, onWarning };
    const follower = new Follower(api, cache, name, settings);
    await follower.start();
    return new FollowingCodec(cache, follower, reader);
  }

  /** The codebook in use, or null while the class has no version to write with. */
  get codebook(): Codebook | null {
    return this.#follower.codebook;
  }

  /** This never waits for the registry. */
  compress(data: Input): Bytes {
    return this.#follower.compress(bytesOf(data));
  }

  /**
   * Returns the message, or a promise of it if the record's codebook must be fetched first. So use
   * `await` for any record that another codec wrote.
   */
  decompress(data: Input): Bytes | Promise<Bytes> {
    try {
      return this.#reader.decompress(data);
    } catch (error) {
      if (!(error instanceof Missing)) throw error;
      const record = join([bytesOf(data)]); // the caller may reuse its buffer
      return this.#cache.get(error.idPrefix).then(() => this.decompress(record));
    }
  }

  /** Stop polling, and send the last report. This waits at most two seconds, and never fails. */
  close(): Promise<void> {
    return this.#follower.close();
  }
}
