// The entry point `bitrill/registry`. docs/guides/javascript-registry.md is its manual.
import "./index.js"; // build.js says why

import type { Codebook } from "./codebook.js";
import { refuseOthers } from "./options.js";
import { Api } from "./registry/api.js";
import { CodebookCache } from "./registry/cache.js";
import { FollowingCodec, type FollowOptions } from "./registry/codec.js";

export type { FollowingCodec, FollowOptions };
export {
  AccessError,
  PurgedCodebookError,
  RetiredCodebookError,
  ServiceError,
  UnavailableError,
} from "./registry/errors.js";

export interface RegistryOptions {
  /** A public class, or a server without tokens, needs none. */
  token?: string | null;
}

/** A server's codebooks, at the address of its `--http-listen`. */
export class Registry {
  readonly #api: Api;
  readonly #cache: CodebookCache;

  constructor(url: string | URL, { token, ...others }: RegistryOptions = {}) {
    refuseOthers(others);
    this.#api = new Api(url, token);
    this.#cache = new CodebookCache(this.#api);
  }

  /** Fetch a codebook by class, by `class@version`, or by the first 8 or more digits of its id. */
  async get(reference: string): Promise<Codebook> {
    if (/^[\da-f]{8,64}$/i.test(reference)) return this.#cache.get(reference.toLowerCase());
    return this.#cache.codebookOf(await this.#api.entry(reference));
  }

  /** A record codec that writes with the class's current version, and reads any version. */
  follow(name: string, options: FollowOptions = {}): Promise<FollowingCodec> {
    return FollowingCodec.start(this.#api, this.#cache, name, options);
  }
}
