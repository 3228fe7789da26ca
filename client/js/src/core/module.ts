// The WebAssembly module. It stands in the code as text, so that no bundler, server or runtime has to
// find a second file, and the import needs no `await`. wasm/embed.js writes that text.
import type { Core } from "./exports.js";

// build.js fills these in.
declare function embeddedText(): string;
declare const ENCODING: {
  /** The characters of the text. The first `escapes` of them each start a pair. */
  digits: string;
  escapes: number;
  /** The byte values: first those that one digit stands for, then those of the pairs. */
  values: number[];
  /** Where the bytes are differences from those two places earlier. */
  stretches: [start: number, end: number][];
  size: number;
};

let module: WebAssembly.Module | undefined;

function decode(text: string): Uint8Array<ArrayBuffer> {
  const { digits, escapes, values, stretches, size } = ENCODING;
  const places = new Uint8Array(128).map((_, code) => digits.indexOf(String.fromCharCode(code)));
  const bytes = new Uint8Array(size);
  for (let from = 0, to = 0; to < size; to++) {
    let place = places[text.charCodeAt(from++)];
    if (place < escapes) place = (place + 1) * digits.length + places[text.charCodeAt(from++)];
    bytes[to] = values[place - escapes];
  }
  for (const [start, end] of stretches) {
    for (let at = start; at < end; at++) bytes[at] += bytes[at - 2];
  }
  return bytes;
}

/** Throws where WebAssembly is missing or forbidden. */
export function compiled(): WebAssembly.Module {
  return (module ??= new WebAssembly.Module(decode(embeddedText())));
}

export function instantiate(): Core {
  return new WebAssembly.Instance(compiled()).exports as unknown as Core;
}

/** For a worker thread, whose code has no text to compile. */
export function useModule(given: WebAssembly.Module): void {
  module = given;
}

let failed = false;

/** Tries only once, since each try breaks a page's policy again, and is reported. */
export function canRun(): boolean {
  try {
    if (!failed) compiled();
  } catch {
    failed = true;
  }
  return !failed;
}

// Cloudflare's runtime compiles WebAssembly only while a worker starts.
if ((globalThis as { navigator?: Navigator }).navigator?.userAgent === "Cloudflare-Workers") {
  try {
    compiled();
  } catch (cause) {
    throw new Error("Bitrill needs the compatibility flag allow_eval_during_startup", { cause });
  }
}
