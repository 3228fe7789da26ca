// The events of a WebSocket, with types that hold with TypeScript's DOM library and without it.

/** The instances of a global class, or `Otherwise` in a project that does not declare it. */
type Global<Name extends string, Otherwise> =
  typeof globalThis extends Record<Name, { prototype: infer Instance }> ? Instance : Otherwise;

export interface CloseDetails {
  code: number;
  reason: string;
  wasClean: boolean;
}

/* eslint-disable @typescript-eslint/no-explicit-any -- as in the DOM's own types */
type WithDom<Then, Otherwise> = typeof globalThis extends { onmessage: any } ? Then : Otherwise;

interface EventMap {
  open: Event;
  message: WithDom<Global<"MessageEvent", never>, Event & { data: any; origin: string }>;
  error: Event;
  close: Global<"CloseEvent", Event & CloseDetails>;
}

type Listener<This, Type extends keyof EventMap> = (this: This, event: EventMap[Type]) => unknown;
// With a narrower `this`, a subclass could not stand where a WebSocket is wanted.
type Handler<Type extends keyof EventMap> = Listener<any, Type> | null;
/* eslint-enable @typescript-eslint/no-explicit-any */
type Adding = Parameters<EventTarget["addEventListener"]>;
type Removing = Parameters<EventTarget["removeEventListener"]>;

export interface SocketEvents extends EventTarget {
  onopen: Handler<"open">;
  onmessage: Handler<"message">;
  onerror: Handler<"error">;
  onclose: Handler<"close">;

  addEventListener<Type extends keyof EventMap>(
    type: Type,
    listener: Listener<this, Type>,
    options?: Adding[2],
  ): void;
  addEventListener(type: string, listener: Adding[1], options?: Adding[2]): void;
  removeEventListener<Type extends keyof EventMap>(
    type: Type,
    listener: Listener<this, Type>,
    options?: Removing[2],
  ): void;
  removeEventListener(type: string, listener: Removing[1], options?: Removing[2]): void;
}

const TYPES = ["open", "message", "error", "close"];

/** An EventTarget with the `on...` properties. */
export const SocketEvents = class Events extends EventTarget {
  readonly #handlers = new Map<string, unknown>();
  readonly #callHandler = (event: Event): void => {
    (Reflect.get(this, `on${event.type}`) as EventListener | null)?.call(this, event);
  };

  constructor() {
    super();
    // A subclass may define a handler as a field, which passes the setter by.
    for (const type of TYPES) this.addEventListener(type, this.#callHandler);
  }

  static {
    for (const type of TYPES) {
      Object.defineProperty(this.prototype, `on${type}`, {
        configurable: true,
        enumerable: true,
        get(this: Events) {
          return this.#handlers.get(type) ?? null;
        },
        set(this: Events, handler: unknown) {
          // A handler runs after the listeners that were there when it was first set.
          if (!this.#handlers.get(type)) {
            this.removeEventListener(type, this.#callHandler);
            this.addEventListener(type, this.#callHandler);
          }
          this.#handlers.set(type, typeof handler === "function" ? handler : null);
        },
      });
    }
  }
} as unknown as new () => SocketEvents;

/** @internal Node.js has CloseEvent only from version 23. */
export function closeEvent(details: CloseDetails): Event {
  return "CloseEvent" in globalThis
    ? new CloseEvent("close", details)
    : Object.assign(new Event("close"), details);
}

/** @internal In Node.js, unlike a browser, the `original` event says what went wrong. */
export function errorEvent(original: object): Event {
  const { error, message } = original as { error?: unknown; message?: string };
  return Object.assign(new Event("error"), message === undefined ? {} : { error, message });
}
