import { type Frame, FrameScope, type Guest, stackOf, type Thread } from '../guest';
import { UserError } from '../user-error';
import type { Container } from './containers';
import type { Halt } from './execution/halt';

/** A client that walks a cyclic structure without end is stopped here. */
const MAX_HANDLES = 200_000;

/** Never reused, so that an id from an earlier stop is refused rather than misread. */
let lastId = 0;

/** A request is about a stop that is over. Editors ask late, and the user has done nothing wrong. */
export class StopIsOver extends UserError {}

class Handles<T> {
  private readonly lastIdBefore = lastId;
  private readonly items = new Map<number, T>();

  constructor(private readonly what: string) {}

  add(item: T): number {
    if (this.items.size >= MAX_HANDLES) {
      throw new UserError(`More than ${MAX_HANDLES} ${this.what}s have been opened at this stop.`);
    }
    lastId = (lastId % 0x7fffffff) + 1;
    this.items.set(lastId, item);
    return lastId;
  }

  get(id: number): T {
    const item = this.items.get(id);
    if (item) return item;
    if (id > 0 && id <= this.lastIdBefore) throw new StopIsOver('Not available: xv6 has run on.');
    throw new UserError(`There is no ${this.what} ${id}.`);
  }
}

/** The frames and values that the client has been given ids for, during one stop. */
export class Inspection {
  readonly frames = new Handles<{ threadId: number; depth: number }>('frame');
  readonly containers = new Handles<Container>('variable');
  private readonly stacks = new Map<number, Frame[]>();

  constructor(
    readonly guest: Guest,
    /** Undefined while the machine runs. Then only globals can be looked at. */
    readonly halt: Halt | undefined,
  ) {}

  thread(id = this.halt?.threadId ?? 1): Thread {
    const thread = this.guest.thread(id);
    if (!thread) throw new UserError(`There is no thread ${id}.`);
    return thread;
  }

  stack(threadId: number): Frame[] {
    const stack = this.stacks.get(threadId) ?? this.shownStack(this.thread(threadId));
    this.stacks.set(threadId, stack);
    return stack;
  }

  forgetStacks(): void {
    this.stacks.clear();
  }

  /** By default, the top frame of the thread that stopped. */
  scope(frameId?: number): FrameScope {
    const { threadId, depth } =
      frameId === undefined ? { threadId: undefined, depth: 0 } : this.frames.get(frameId);
    const thread = this.thread(threadId);
    const frame = this.halt && this.stack(thread.id).at(depth);
    return new FrameScope(
      this.guest,
      thread,
      frame ?? { address: 0, pc: 0, registers: [], user: false },
    );
  }

  private shownStack(thread: Thread): Frame[] {
    const { threadId, site, crash } = this.halt ?? {};
    if (thread.id !== threadId) return stackOf(this.guest, thread);
    return crash ? [...crash.frames] : stackOf(this.guest, thread, site);
  }
}
