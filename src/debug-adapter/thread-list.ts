import type { DebugProtocol } from '@vscode/debugprotocol';
import { channelName, describeThread, type Guest, type Thread } from '../guest';
import type { Client } from './client';

/** Most steps are over sooner than this, and the list is then left as it is. */
const FIRST_LOOK_MS = 200;
const LOOK_INTERVAL_MS = 1000;

/** As in `sh (pid 2)` or `CPU 0 scheduler`. */
function plainName(guest: Guest, thread: Thread): string {
  const isScheduler = !thread.process && guest.processes;
  return describeThread(thread) + (isScheduler ? ' scheduler' : '');
}

/** As in `: SLEEPING on input`. */
function stateSuffix(guest: Guest, { process, cpu }: Thread): string {
  if (!process) return cpu?.activity === 'unstarted' ? ': not started' : '';
  const waitsOn = channelName(guest, process);
  const detail = cpu ? ` on CPU ${cpu.index}` : waitsOn ? ` on ${waitsOn}` : '';
  return `: ${process.state}${detail}`;
}

/** Keeps the client's list of threads true, and tells it when they stop and go on. */
export class ThreadList {
  /** The names that the client has, by id. */
  private told = new Map<number, string>();
  private plainNames = new Map<number, string>();
  private lastStopped?: number;
  private isStopped = false;
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly guest: Guest,
    private readonly client: Client,
    /** Whether the machine is only passing through the past, whose threads are of no interest. */
    private readonly isTravelling: () => boolean,
  ) {}

  /** The one that stopped comes first, so that an editor has room for its frames. */
  list(): DebugProtocol.Thread[] {
    this.told = this.names();
    const rank = ({ id }: DebugProtocol.Thread): number => Number(id !== this.lastStopped);
    return [...this.told].map(([id, name]) => ({ id, name })).sort((a, b) => rank(a) - rank(b));
  }

  announceStop(stop: DebugProtocol.StoppedEvent['body']): void {
    this.announceContinued();
    clearTimeout(this.timer);
    [this.isStopped, this.lastStopped] = [true, stop.threadId];
    this.announceChanges();
    this.client.event('stopped', { ...stop, allThreadsStopped: true });
  }

  announceRun(): void {
    if (this.lastStopped === undefined) this.announceChanges();
    this.announceContinued();
    this.lookIn(FIRST_LOOK_MS);
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.announceContinued();
    for (const threadId of this.told.keys())
      this.client.event('thread', { reason: 'exited', threadId });
    this.told.clear();
  }

  /** A client takes a step to move only its own thread, unless it is told otherwise. */
  private announceContinued(always = false): void {
    if (!this.isStopped && !always) return;
    this.isStopped = false;
    this.client.event('continued', { threadId: this.lastStopped ?? 1, allThreadsContinued: true });
  }

  private lookIn(delayMs: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      // An exit makes VS Code forget that it was about to clear the last stop's variables.
      if (this.announceChanges().exited) this.announceContinued(true);
      this.lookIn(LOOK_INTERVAL_MS);
    }, delayMs).unref();
  }

  /**
   * The protocol has no event for a new name. `started` makes a client ask for the list again,
   * which at a stop it does anyway.
   */
  private announceChanges(): { exited: boolean } {
    const [before, now] = [this.told, this.names()];
    this.told = now;
    const gone = [...before.keys()].filter((id) => !now.has(id));
    for (const threadId of gone) this.client.event('thread', { reason: 'exited', threadId });
    for (const [threadId, name] of now) {
      const isNews = this.isStopped ? !before.has(threadId) : before.get(threadId) !== name;
      if (isNews) this.client.event('thread', { reason: 'started', threadId });
    }
    return { exited: gone.length > 0 };
  }

  /** States change hundreds of times a second, so only a stopped machine's are given. */
  private names(): Map<number, string> {
    const { guest } = this;
    if (this.isTravelling()) return new Map(this.plainNames);
    const threads = guest.threads();
    this.plainNames = new Map(threads.map((thread) => [thread.id, plainName(guest, thread)]));
    if (!this.isStopped) return new Map(this.plainNames);
    return new Map(
      threads.map((thread) => [thread.id, plainName(guest, thread) + stateSuffix(guest, thread)]),
    );
  }
}
