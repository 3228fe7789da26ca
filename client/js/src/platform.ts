// Globals that some runtimes lack. Jest's DOM environment hides several that Node.js has.

type Loader = (id: string) => unknown;

/** A global, or else the export of the same name from one of Node.js's own modules. */
export function globalOr<Name extends keyof typeof globalThis>(
  name: Name,
  module: string,
): (typeof globalThis)[Name] {
  const globals = globalThis as Partial<typeof globalThis>;
  // An import would make bundlers look for the module.
  const load = (globals.process as { getBuiltinModule?: Loader } | undefined)?.getBuiltinModule;
  return (globals[name] ?? (load?.(module) as typeof globals | undefined)?.[name]) as never;
}

const encoder = new (globalOr("TextEncoder", "util"))();

export function utf8Of(text: string): Uint8Array {
  return encoder.encode(text);
}

/** The built-in class of `value`. Unlike `instanceof`, this holds for values from other realms. */
export function classOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice("[object ".length, -1);
}
