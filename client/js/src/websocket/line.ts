// Keeps coding from holding the event loop. All connections share one allowance of time, and work
// that goes beyond it continues in a later turn of the loop.

/** A job. It yields where it may be interrupted, and waits with `awaiting`. */
export type Steps<Result = void> = Generator<Promise<unknown> | undefined, Result, undefined>;

interface Entry {
  job: Steps;
  next?: Entry;
}

const SLICE_MS = 2;

let spent = 0;
let spentAtLastTurn = 0;
let isScheduled = false;
const waiting = new Set<Line>();

/** Runs jobs in order. A job starts at once if the line is idle and there is time left. */
export class Line {
  #first: Entry | undefined;
  #last: Entry | undefined;

  /** With `oneEachTurn`, promises that a job resolves are handled before the next job runs. */
  constructor(private readonly oneEachTurn = false) {}

  get isIdle(): boolean {
    return !this.#first;
  }

  add(job: Steps): void {
    const [before, entry] = [this.#last, { job }];
    this.#last = entry;
    if (before) {
      before.next = entry;
    } else {
      this.#first = entry;
      this.run();
    }
  }

  /** Run `action` once the jobs before it are done. */
  afterwards(action: () => void): void {
    if (this.isIdle) action();
    else this.add(stepsOf(action));
  }

  run(): void {
    let awaited: Promise<unknown> | undefined;
    try {
      while (this.#first && !awaited && spent < SLICE_MS) {
        const { done, value } = this.#step(this.#first);
        if (!done) awaited = value;
        else if (this.oneEachTurn) break;
      }
    } finally {
      const resume = () => {
        waiting.add(this);
        schedule();
      };
      if (awaited) void awaited.then(resume);
      else if (this.#first) resume();
    }
  }

  // A job may throw, since it calls the application's listeners. The line then goes on without it.
  #step(entry: Entry): ReturnType<Steps["next"]> {
    const start = performance.now();
    let result;
    try {
      return (result = entry.job.next());
    } finally {
      spent += performance.now() - start;
      if (result?.done !== false) this.#first = entry.next;
      if (!this.#first) this.#last = undefined;
    }
  }
}

/** For a job, what `await` is for a function. */
export function* awaiting<Value>(promise: Promise<Value>): Steps<Value> {
  let outcome!: PromiseSettledResult<Value>;
  yield Promise.allSettled([promise]).then(([settled]) => (outcome = settled));
  if (outcome.status === "rejected") throw outcome.reason;
  return outcome.value;
}

// eslint-disable-next-line require-yield
function* stepsOf(action: () => void): Steps {
  action();
}

function turn(): void {
  isScheduled = false;
  // A slice that ran as data arrived is not followed by another before the timers have run.
  if (spent - spentAtLastTurn < SLICE_MS) spent = 0;
  try {
    for (let left = waiting.size; left && spent < SLICE_MS; left--) {
      const [line] = waiting;
      waiting.delete(line);
      line.run();
    }
  } finally {
    spentAtLastTurn = spent;
    if (waiting.size) schedule();
  }
}

// Taken now, so that a test's fake timers cannot swallow a turn.
const { setImmediate, MessageChannel } = globalThis as Partial<typeof globalThis>;
const { setTimeout } = globalThis;

// A timer is the last choice, because browsers slow timers down in hidden tabs.
function schedule(): void {
  if (isScheduled) return;
  isScheduled = true;
  if (setImmediate) {
    setImmediate(turn);
  } else if (MessageChannel) {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      turn();
    };
    port2.postMessage(0);
  } else {
    setTimeout(turn);
  }
}
