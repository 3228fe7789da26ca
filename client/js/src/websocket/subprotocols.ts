// How both ends agree on coding, a codebook and the application's own subprotocol, in one name.
import type { Codebook } from "../codebook.js";

/** Some servers answer with the first offer, whatever it is. This one then says "not coded". */
const PLAIN = "bitrill.plain";
// A longer subprotocol is a ticket or the like, and repeating it could make the header too long.
const LONGEST_REPEATED = 1024;

export interface Terms {
  name: string;
  codebook: Codebook | undefined;
  /** The application's, or "". */
  protocol: string;
}

/** The best first. */
export function possibleTerms(codebooks: Codebook[], protocol: string): Terms[] {
  return [...codebooks, undefined].map((codebook) => ({
    name: `bitrill.v1${codebook ? "." + codebook.id.slice(0, 8) : ""}${protocol && "+" + protocol}`,
    codebook,
    protocol,
  }));
}

export function isApplications(name: string): boolean {
  return !name.startsWith("bitrill.");
}

/** What a client offers, and what the server's answer means. */
export class Offer {
  readonly names: string[];
  readonly #terms: Terms[];

  constructor(own: string[], codebooks: Codebook[]) {
    const repeated = [...own.filter(({ length }) => length <= LONGEST_REPEATED), ""];
    this.#terms = repeated.flatMap((protocol) => possibleTerms(codebooks.slice(0, 1), protocol));
    this.names = [...(own.length ? own : [PLAIN]), ...this.#terms.map(({ name }) => name)];
  }

  /** `terms` is undefined for a plain connection. */
  read(answer: string): { terms: Terms | undefined; protocol: string } {
    const terms = this.#terms.find(({ name }) => name === answer);
    return { terms, protocol: terms?.protocol ?? (answer === PLAIN ? "" : answer) };
  }
}
