import type { IgnoreRule } from '../analyses/findings';
import type { BuiltSystem } from '../build';
import { type CrashKind, formatCrash, type Guest } from '../guest';
import { type History, readGuest, type Recording } from '../recording';
import { UserError } from '../user-error';
import type { Client } from './client';
import { Controller } from './execution/controller';
import { Detours } from './execution/detours';
import { Ended, type Halt } from './execution/halt';
import { Runner } from './execution/runner';
import { RunReviewer } from './findings/reviewer';
import { Inspection } from './inspection';
import { PlainConsole } from './plain-console';
import { ThreadList } from './thread-list';

export interface TargetOptions {
  /** False for Run Without Debugging. */
  readonly debugging: boolean;
  readonly sanitize?: boolean;
  readonly ignore?: readonly IgnoreRule[];
  readonly onEnd: () => void;
}

const CRASH_BADGES: Record<CrashKind, string> = {
  panic: 'Panic',
  'process-fault': 'Killed by a fault',
  'triple-fault': 'Triple fault',
  unsupported: 'Unsupported hardware',
};

/** One boot of xv6 under the debugger. */
export class Target {
  readonly guest: Guest;
  readonly history: History;
  readonly runner: Runner;
  readonly controller: Controller;
  readonly threads: ThreadList;
  readonly reviewer: RunReviewer;
  readonly detours: Detours;
  /** As far as this position, nothing that the user did has changed the run. */
  asLaunchedUntil = Infinity;
  /** A halt that the machine comes back to is not told of again. */
  private readonly told = new WeakSet<Halt>();
  private readonly plainConsole?: PlainConsole;
  private inspected?: Inspection;
  private typing = Promise.resolve();
  private disposed = false;

  constructor(
    readonly system: BuiltSystem,
    readonly recording: Recording,
    private readonly client: Client,
    readonly options: TargetOptions,
  ) {
    const onProblem = (problem: string): void => client.say(problem, 'important');
    this.guest = readGuest(recording, system, { onProblem });
    this.history = recording.history;
    this.history.checkpointRegularly();
    this.runner = new Runner(this.guest, recording);
    this.controller = new Controller(this.runner, {
      onMove: () => !this.disposed && this.threads.announceRun(),
      onHalt: (halt) => this.announce(halt),
      onEnd: (reason) => this.end(reason),
      onNotice: (message) => client.say(message),
    });
    this.threads = new ThreadList(this.guest, client, () => this.controller.travel !== undefined);
    this.reviewer = this.runner.reviewer = new RunReviewer(this.runner, client, options);
    this.detours = new Detours(this.controller, this.runner, (canReturn) =>
      client.event('xv6/detour', { canReturn }),
    );
    const isMuted = (): boolean => this.runner.searching || this.runner.catchUp.repeating;
    if (!client.hasTerminal) this.plainConsole = new PlainConsole(recording.console, isMuted);
  }

  /** What has been shown of the machine since it last stopped or started. */
  get inspection(): Inspection {
    const { halt } = this.controller;
    if (!this.inspected || this.inspected.halt !== halt)
      this.inspected = new Inspection(this.guest, halt);
    return this.inspected;
  }

  /** Passes on what the recording has for a terminal. */
  showConsole(data: string): void {
    this.client.event('xv6/console', { data });
    const text = this.plainConsole?.take();
    if (text) this.client.print(text, 'stdout');
  }

  /** In the past, typing starts a new future. */
  async type(data: string): Promise<void> {
    // Keys wait in line, so that none overtakes another when a search ends.
    const typed = this.typing.then(async () => {
      while (this.controller.travel) await this.controller.travel;
      if (this.disposed) return;
      this.beforeInterfering(!this.runner.catchUp.holdsKeys);
      this.runner.catchUp.type(data);
    });
    this.typing = typed.catch(() => undefined);
    await typed;
  }

  /** To be called after memory or a register has been changed. That too starts a new future. */
  edited(): void {
    this.beforeInterfering();
    this.recording.edited();
    this.inspection.forgetStacks();
    this.recording.flush();
  }

  dispose(): void {
    this.disposed = true;
    this.controller.end(new Ended());
    this.threads.dispose();
    this.recording.dispose();
  }

  /** Whatever the user types or edits makes this another run than the one that was launched. */
  private beforeInterfering(dropsFuture = true): void {
    if (dropsFuture && this.recording.inThePast)
      this.client.say('A new future starts here. The old one is forgotten.');
    this.controller.destination = undefined;
    this.asLaunchedUntil = Math.min(this.asLaunchedUntil, this.guest.machine.position);
  }

  private announce(halt: Halt): void {
    if (this.disposed) return;
    const { reason, threadId, description, breakpointIds, crash } = halt;
    this.recording.flush();
    if (!this.told.has(halt)) this.tell(halt);
    this.threads.announceStop({
      reason,
      threadId,
      // Editors draw this as a badge beside the thread's name, so sentences go in `text`.
      description: crash ? CRASH_BADGES[crash.kind] : halt.badge,
      text: description,
      hitBreakpointIds: breakpointIds?.length ? [...breakpointIds] : undefined,
    });
  }

  /** A finding's report has been printed already. */
  private tell(halt: Halt): void {
    const { reason, description, crash, finding } = halt;
    this.told.add(halt);
    if (crash) this.client.say(formatCrash(crash), 'stderr');
    else if (description && reason !== 'step' && !finding) this.client.say(description);
  }

  private end(reason: unknown): void {
    if (this.disposed) return;
    this.recording.flush();
    const expected = reason instanceof Ended || reason instanceof UserError;
    this.client.say(expected ? reason.message : `Internal error: ${String(reason)}`, 'important');
    this.options.onEnd();
  }
}
