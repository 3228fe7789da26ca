// These tests run beside the installed package, as a user's code would.
export const encode = (text) => new TextEncoder().encode(text);
export const join = (parts) => new Uint8Array(Buffer.concat(parts));

export const LINES = Array.from({ length: 3000 }, (_, n) =>
  encode(`{"sensor":"pump-${n % 7}","reading":${(n * n) % 1009},"state":"running"}\n`),
);
export const TEXT = join(LINES);

export function noise(size, seed = 1) {
  return Uint8Array.from({ length: size }, () => (seed = (seed * 48271) % 0x7fffffff) >> 8);
}
