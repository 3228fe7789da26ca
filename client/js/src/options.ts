import { OptionError } from "./errors.js";

export type CoderName = "mix" | "mix-fast" | "mix-max";

const KIB = 1024;
const MIB = KIB * KIB;

const CODERS = {
  mix: { id: 1, least: 256 * KIB, usual: 4 * MIB, most: 256 * MIB },
  "mix-max": { id: 2, least: 256 * KIB, usual: 64 * MIB, most: 256 * MIB },
  "mix-fast": { id: 9, least: 16 * KIB, usual: 256 * KIB, most: 4 * MIB },
};

/** The coder's id, and its memory rounded down to a power of two. */
export function settle(name: string, memory?: number): { coder: number; memory: number } {
  const row = CODERS[choose("coder", name, Object.keys(CODERS) as CoderName[])];
  memory ??= row.usual;
  if (!Number.isInteger(memory) || memory < row.least || memory > row.most) {
    const bounds = `${String(row.least)} to ${String(row.most)}`;
    throw new OptionError(`memory must be from ${bounds} bytes, not ${JSON.stringify(memory)}`);
  }
  return { coder: row.id, memory: 2 ** (31 - Math.clz32(memory)) };
}

/** Whether every block gets a checksum. */
export function checksBlocks(check = "checkpoint"): boolean {
  return choose("check", check, ["checkpoint", "block"]) === "block";
}

function choose<Word extends string>(kind: string, word: string, known: Word[]): Word {
  const found = known.find((each) => each === word);
  if (found) return found;
  throw new OptionError(`unknown ${kind} ${JSON.stringify(word)}: choose from ${known.join(", ")}`);
}

/** A limit in bytes, where null is none. */
export function limit(name: string, value: number | null): number {
  if (value === null || value === Infinity) return Infinity;
  if (Number.isInteger(value) && value >= 0) return value;
  throw new OptionError(`${name} must be a number of bytes or null, not ${JSON.stringify(value)}`);
}

/** Refuse what is left of some options once the known ones are taken, as Python would. */
export function refuseOthers(others: object): void {
  for (const name in others) throw new OptionError(`unknown option ${JSON.stringify(name)}`);
}
