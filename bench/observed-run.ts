/** A guest in this process, with more or less of the debugger attached, and the time it takes. */

import '../test/support/bundled-emulator';
import { prepareSystem } from '../src/build';
import { describeWatched } from '../src/debug-adapter/breakpoints/data-breakpoint';
import { BreakpointStore } from '../src/debug-adapter/breakpoints/store';
import { Client } from '../src/debug-adapter/client';
import { Target } from '../src/debug-adapter/target';
import { MILLISECOND, watchCrashes } from '../src/guest';
import { powerOn, readGuest, type Recording } from '../src/recording';

/** Each includes the one before. */
export type Observation = 'none' | 'recording' | 'breakpoints';

const TURN = 50 * MILLISECOND;
/** In the kernel's busiest pages, and in programs that share addresses with the one that runs. */
const IDLE_FUNCTIONS = [
  ...['procdump', 'userinit', 'tvinit', 'lapicinit', 'iinit'],
  ...['wc:main', 'grep:main', 'ls:main', 'ls:printf', 'wc:read'],
];
/** The last process's name: in the table that the scheduler keeps reading, but seldom in use. */
const IDLE_DATA = 'ptable.proc[sizeof ptable.proc / sizeof ptable.proc[0] - 1].name';

function setIdleBreakpoints(target: Target, client: Client): void {
  const store = new BreakpointStore(client);
  store.attach(target);
  const scope = target.inspection.scope();
  store.watchable.set('idle', describeWatched(target, scope, 'idle', scope.evaluate(IDLE_DATA)));
  const refused = store
    .replace('all', [
      ...IDLE_FUNCTIONS.map((name) => ({ kind: 'function' as const, name })),
      { kind: 'data', dataId: 'idle', access: 'write' },
    ])
    .find(({ verified }) => !verified);
  if (refused) throw new Error(refused.message);
}

export class ObservedRun {
  /** In ms, since `type`. */
  hostTime = 0;
  private deadline = 0;

  private constructor(
    private readonly recording: Recording,
    private readonly target?: Target,
  ) {}

  static async boot(images: string, observation: Observation): Promise<ObservedRun> {
    const system = await prepareSystem({ tree: images, build: false });
    const recording = await powerOn(system, { cpus: 2 });
    const client = new Client(() => undefined, true);
    const options = { debugging: true, onEnd: () => undefined };
    const target =
      observation === 'none' ? undefined : new Target(system, recording, client, options);
    const run = new ObservedRun(recording, target);
    while (!run.done) run.advance();
    // `run` watches for crashes too, so that is no cost of recording.
    watchCrashes(target?.guest ?? readGuest(recording, system), () => false);
    if (target && observation === 'breakpoints') setIdleBreakpoints(target, client);
    return run;
  }

  get done(): boolean {
    return this.recording.atPrompt;
  }

  get peakHistoryBytes(): number {
    const history = this.target?.history;
    return history ? Math.max(history.peakBytes, history.retainedBytes) : 0;
  }

  get position(): number {
    return this.recording.machine.position;
  }

  type(commands: readonly string[]): void {
    for (const command of commands) this.recording.addCommand(command);
    this.hostTime = 0;
  }

  /** Runs for a short while of guest time. */
  advance(): void {
    const { machine } = this.recording;
    const began = performance.now();
    this.deadline += TURN;
    const stop = this.recording.runBlocking({ until: () => machine.now >= this.deadline });
    if (stop) throw new Error(`The guest stopped: ${stop.reason}.`);
    this.hostTime += performance.now() - began;
  }
}
