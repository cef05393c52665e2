/** A guest in this process, with more or less of the debugger attached, and the time it takes. */

import '../test/support/bundled-emulator';
import { Investigator } from '../src/analyses/findings';
import { prepareSystem } from '../src/build';
import { describeWatched } from '../src/debug-adapter/breakpoints/data-breakpoint';
import { BreakpointStore } from '../src/debug-adapter/breakpoints/store';
import { Client } from '../src/debug-adapter/client';
import { Target } from '../src/debug-adapter/target';
import { MILLISECOND, watchCrashes } from '../src/guest';
import { powerOn, readGuest, type Recording } from '../src/recording';
import type { Bench } from './section';

/** `detectors` is what `run` always has on. `breakpoints` includes the debugger's `recording`. */
export type Observation = 'none' | 'detectors' | 'recording' | 'breakpoints';

export const WORKLOADS = [
  { id: 'sanity', label: '`sanity 10`', command: 'sanity 10' },
  { id: 'sieve', label: 'Sieve over 4 MB, 40 times', command: 'work sieve 40' },
  { id: 'getpid', label: '5,000,000 `getpid` calls', command: 'work getpid 5000000' },
  { id: 'fork', label: '20,000 × fork, exit, wait', command: 'work fork 20000' },
  { id: 'usertests', label: '`usertests`', command: 'usertests' },
];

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

class ObservedRun {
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
    const isDebugged = observation === 'recording' || observation === 'breakpoints';
    const target = isDebugged ? new Target(system, recording, client, options) : undefined;
    const guest = target?.guest ?? readGuest(recording, system);
    if (observation === 'detectors') {
      recording.history.checkpointSparsely();
      new Investigator(recording, guest);
    }
    const run = new ObservedRun(recording, target);
    while (!run.done) run.advance();
    // `run` watches for crashes too, so that is no cost of recording.
    watchCrashes(guest, () => false);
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

  type(command: string): void {
    this.recording.addCommand(command);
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

/**
 * The machines take turns through the same run, so that drift in the host cancels out. V8 shares
 * compiled code between them, so one more goes first to pay for that, and is not counted.
 */
export async function runSideBySide(
  bench: Bench,
  observations: readonly Observation[],
  command: string,
): Promise<ObservedRun[]> {
  const images = await bench.images();
  const pioneer = await ObservedRun.boot(images, 'none');
  const runs: ObservedRun[] = [];
  for (const each of observations) runs.push(await ObservedRun.boot(images, each));
  for (const run of [pioneer, ...runs]) run.type(command);
  for (let first = 0; !pioneer.done; first = (first + 1) % runs.length) {
    for (const run of [pioneer, ...runs.slice(first), ...runs.slice(0, first)]) run.advance();
  }
  if (runs.some(({ position }) => position !== runs[0].position)) {
    throw new Error('The observed runs differ from the plain one.');
  }
  return runs;
}
