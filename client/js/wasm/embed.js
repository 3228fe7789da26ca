// Turns the WebAssembly into text for src/core/module.ts. The text is printable ASCII, which survives
// any minifier and any page's charset, and gzip packs it far better than it does base64.
import { deflateRawSync } from "node:zlib";

const STRETCH = 1024;
// Without those that mean something in a string, a template or a <script> element.
const DIGITS = Array.from({ length: 95 }, (_, n) => String.fromCharCode(32 + n))
  .filter((digit) => !"\"'`\\$<".includes(digit))
  .join("");
const ESCAPES = 2;

// The core's tables are smooth runs of 16-bit numbers, which gzip packs poorly. Each stretch that
// gains by it holds the differences instead.
function withDifferences(binary) {
  const [bytes, stretches] = [Buffer.from(binary), []];
  for (let start = STRETCH; start < binary.length; start += STRETCH) {
    const plain = binary.subarray(start, start + STRETCH);
    const differences = plain.map((byte, at) => (byte - binary[start + at - 2]) & 0xff);
    if (deflateRawSync(differences).length < 0.8 * deflateRawSync(plain).length) {
      bytes.set(differences, start);
      stretches.push([start, start + plain.length]);
    }
  }
  return { bytes, stretches };
}

/** The most frequent byte values take one character, and the others two. */
export function embed(binary) {
  const { bytes, stretches } = withDifferences(binary);
  const counts = new Array(256).fill(0);
  for (const byte of bytes) counts[byte]++;
  const values = [...counts.keys()].sort((one, other) => counts[other] - counts[one]);
  const spellings = [];
  values.forEach((value, rank) => {
    const [place, base] = [rank + ESCAPES, DIGITS.length];
    const escape = place < base ? "" : DIGITS[Math.floor(place / base) - 1];
    spellings[value] = escape + DIGITS[place % base];
  });
  return {
    text: Array.from(bytes, (byte) => spellings[byte]).join(""),
    encoding: { digits: DIGITS, escapes: ESCAPES, values, stretches, size: bytes.length },
  };
}
