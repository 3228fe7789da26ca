// How both ends agree on coding, a codebook and the application's own subprotocol, in one name.
import type { Codebook } from "../codebook.js";

/** Some servers answer with the first offer, whatever it is. This one then says "not coded". */
export const PLAIN = "bitrill.plain";

export interface Terms {
  name: string;
  codebook: Codebook | undefined;
  /** The application's, or "". */
  protocol: string;
}

/** The best first. */
export function possibleTerms(codebook: Codebook | undefined, protocols: string[]): Terms[] {
  return protocols.flatMap((protocol) =>
    (codebook ? [codebook, undefined] : [undefined]).map((book) => ({
      name: `bitrill.v1${book ? "." + book.id.slice(0, 8) : ""}${protocol && "+" + protocol}`,
      codebook: book,
      protocol,
    })),
  );
}

export function isApplications(name: string): boolean {
  return !name.startsWith("bitrill.");
}
