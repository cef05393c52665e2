import type { BuiltSystem } from '../../build';
import type { Schedule } from '../../analyses/schedule';
import { NoRoomError, type RunOptions } from '../../recording';
import { UserError } from '../../user-error';
import { GuestTrouble, Lab } from '../lab';

/** A guest in which nothing has happened for a minute of its own time waits for a key. */
const STILL_TICKS = 6000;
/** Changes of state and printed lines. A command that never ends must not fill the host's memory. */
const MOST_EVENTS = 1_000_000;

export interface Problem {
  readonly kind: 'build' | 'crash' | 'hang' | 'unrecognised';
  readonly message: string;
}

export interface Measurement {
  /** Of the processes that the commands made, as far as they got. */
  readonly schedule?: Schedule;
  readonly output: readonly string[];
  readonly problem?: Problem;
}

export interface MeasureInput {
  readonly system: BuiltSystem;
  readonly options: Omit<RunOptions, 'disk' | 'commands'>;
  readonly commands: readonly string[];
  /** Seconds of the host's time. */
  readonly timeout: number;
}

function runCommands(lab: Lab, { commands, timeout }: MeasureInput): void {
  const { recording, trace } = lab;
  lab.deadline = performance.now() + timeout * 1000;
  for (const command of commands) recording.addCommand(command);
  const isFull = (): boolean => trace.log.changes.length + lab.lines.length > MOST_EVENTS;
  for (;;) {
    const latest = trace.log.changes.at(-1);
    lab.run(STILL_TICKS, () => recording.atPrompt || isFull());
    if (recording.atPrompt) return;
    if (isFull()) {
      const most = MOST_EVENTS.toLocaleString('en');
      throw lab.hang(
        `The command had not ended after ${most} changes of state and lines of output.`,
      );
    }
    if (performance.now() > lab.deadline) throw lab.hang(`Timed out after ${timeout} s.`);
    if (recording.idle && latest === trace.log.changes.at(-1)) {
      throw lab.hang(`The command did not end, and nothing happened for ${STILL_TICKS} ticks.`);
    }
  }
}

function withoutProcesses(schedule: Schedule, pids: ReadonlySet<number>): Schedule {
  const changes = schedule.changes.filter(({ pid }) => !pids.has(pid));
  const processes = schedule.processes.filter(({ pid }) => !pids.has(pid));
  const latest = new Map(changes.map((change) => [change.pid, change]));
  const allExited = [...latest.values()].every(({ state }) => state === 'exited');
  const end = (allExited ? changes.at(-1)?.at : undefined) ?? schedule.end;
  return { ...schedule, changes, processes, start: changes[0]?.at ?? end, end };
}

function asProblem(error: unknown): Problem {
  if (error instanceof GuestTrouble) return { kind: error.kind, message: error.message };
  // A host that is short of memory is no fault of one policy's.
  if (error instanceof UserError && !(error instanceof NoRoomError))
    return { kind: 'unrecognised', message: error.message };
  throw error;
}

export async function measurePolicy(input: MeasureInput): Promise<Measurement> {
  let lab: Lab;
  let problem: Problem | undefined;
  try {
    // Figures need every change, and `runCommands` bounds how many there can be.
    lab = await Lab.boot(input.system, input.options, Infinity);
  } catch (error) {
    return { output: [], problem: asProblem(error) };
  }
  const residents = new Set(lab.trace.table.all().map(({ pid }) => pid));
  const bootLines = lab.lines.length;
  try {
    runCommands(lab, input);
  } catch (error) {
    problem = asProblem(error);
  }
  const output = lab.lines.slice(bootLines).map(({ text }) => text);
  return { schedule: withoutProcesses(lab.trace.schedule(), residents), output, problem };
}
