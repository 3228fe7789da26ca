// The requests of docs/reference/http.md.
import type { Bytes } from "../bytes.js";
import { InvalidCodebookError, OptionError, UnknownCodebookError } from "../errors.js";
import {
  AccessError,
  PurgedCodebookError,
  RetiredCodebookError,
  ServiceError,
  UnavailableError,
} from "./errors.js";

const REQUEST_SECONDS = 10;
const DOWNLOAD_SECONDS = 60;
const OUTAGE_STATUSES = [408, 429, 502, 503, 504];
const ERRORS: Partial<Record<string, typeof ServiceError>> = {
  ERROR_REASON_BAD_REQUEST: OptionError,
  ERROR_REASON_INVALID_CODEBOOK: InvalidCodebookError,
  ERROR_REASON_UNKNOWN_CODEBOOK: UnknownCodebookError,
  ERROR_REASON_RETIRED_CODEBOOK: RetiredCodebookError,
  ERROR_REASON_PURGED_CODEBOOK: PurgedCodebookError,
  ERROR_REASON_UNAUTHENTICATED: AccessError,
  ERROR_REASON_PERMISSION_DENIED: AccessError,
};

/** One version of a class. */
export interface Entry {
  name: string;
  version: number;
  id: string;
  retired: boolean;
}

/** `ReportResponse` of classes.proto. */
export interface Answer {
  id?: string;
  offerBytes?: number;
  offerBytesPerSecond?: number;
  nextReportSeconds?: number;
  notLearning?: string;
}

const page = (globalThis as { location?: Location }).location;

export class Api {
  readonly hasToken: boolean;
  readonly #root: string;
  readonly #headers: Record<string, string>;

  constructor(url: string | URL, token: string | null | undefined) {
    this.#root = rootOf(url);
    token = token?.trim();
    // The error that `fetch` gives for a bad header would show the token.
    if (token && /[^ -~]/.test(token)) throw new OptionError("a token must be printable ASCII");
    this.hasToken = Boolean(token);
    this.#headers = token ? { Authorization: `Bearer ${token}` } : {};
  }

  async entry(reference: string, signal?: AbortSignal): Promise<Entry> {
    // A browser would reuse its copy for ten seconds. Some other runtimes refuse this option.
    const fresh = page ? ({ cache: "no-cache" } as const) : {};
    const path = `classes/${encodeURIComponent(reference)}`;
    const entry = parse(await this.#request(path, REQUEST_SECONDS, { ...fresh, signal }));
    if ("id" in entry && "version" in entry) return entry as Entry;
    throw new ServiceError(`${this.#root} does not answer as a Bitrill registry`);
  }

  file(digits: string): Promise<Bytes> {
    return this.#request(`codebooks/${digits}`, DOWNLOAD_SECONDS, {});
  }

  async report(name: string, report: object, signal?: AbortSignal): Promise<Answer> {
    const headers = { ...this.#headers, "Content-Type": "application/json" };
    const request = { method: "POST", body: JSON.stringify(report), headers, signal };
    const path = `classes/${encodeURIComponent(name)}/reports`;
    return parse(await this.#request(path, REQUEST_SECONDS, request));
  }

  async #request(path: string, seconds: number, request: RequestInit): Promise<Bytes> {
    const controller = new AbortController();
    const abort = () => {
      controller.abort(new Error("no answer in time"));
    };
    const timer = setTimeout(abort, seconds * 1000);
    request.signal?.addEventListener("abort", abort);
    let response, body;
    try {
      request.signal?.throwIfAborted();
      const options = { headers: this.#headers, ...request, signal: controller.signal };
      response = await fetch(`${this.#root}/v1/${path}`, options);
      body = new Uint8Array(await response.arrayBuffer());
    } catch (error) {
      const { message, cause } = error as Error & { cause?: Error };
      // A browser does not tell a page whether the server is down or has refused its origin.
      const hint = page ? ` (is ${page.origin} in its --http-allow-origin?)` : "";
      const problem = `cannot reach ${this.#root}: ${cause?.message || message}${hint}`;
      throw new UnavailableError(problem, { cause: error });
    } finally {
      clearTimeout(timer);
      request.signal?.removeEventListener("abort", abort);
    }
    if (response.ok) return body;
    const { reason = "", message }: { reason?: string; message?: string } = parse(body);
    const Other = OUTAGE_STATUSES.includes(response.status) ? UnavailableError : ServiceError;
    throw new (ERRORS[reason] ?? Other)(
      message ?? `${this.#root} answered with status ${String(response.status)}`,
    );
  }
}

function rootOf(url: string | URL): string {
  // In a page, a path such as "/registry" is on the page's own origin.
  const base = String(url).startsWith("/") ? page?.href : undefined;
  if (!base && !/^https?:\/\/[^/@]+(\/|$)/i.test(String(url))) {
    throw new OptionError(
      "the registry's URL must start with http:// or https://, and hold no user or password",
    );
  }
  const { origin, pathname } = new URL(url, base);
  return origin + pathname.replace(/\/+$/, "");
}

/** A proxy may answer with something other than JSON, which counts as an empty object. */
function parse(body: Bytes): object {
  try {
    return Object(JSON.parse(new TextDecoder().decode(body))) as object;
  } catch {
    return {};
  }
}
