/** Runs the commands under one schedule, in a worker. */

import type { BlockingSite } from '../../../emulator';
import {
  type Finding,
  type IgnoreRule,
  InvestigatedRun,
  Investigator,
  TIMEOUT_DIAGNOSIS_MS,
} from '../../analyses/findings';
import type { BuiltSystem } from '../../build';
import { describeCpus, describeReaders, type Guest, SECOND } from '../../guest';
import { powerOn, readGuest, type Recording, type RunOptions } from '../../recording';

/** In guest time, which costs the host little while the guest is idle. */
const INPUT_PATIENCE = 30 * SECOND;

/** The launch attributes that repeat one schedule, given the hunt's tree and build options. */
export interface ScheduleLaunch extends RunOptions {
  readonly sanitize: boolean;
}

export interface ScheduleInput {
  readonly system: BuiltSystem;
  readonly options: ScheduleLaunch;
  readonly ignore: readonly IgnoreRule[];
  /** In seconds. */
  readonly timeout: number;
}

export interface ScheduleResult {
  /** What was not looked for, and the like. */
  readonly notices: readonly string[];
  /** Empty after a time-out, since how far the run got then depends on the host. */
  readonly blockingSites: readonly BlockingSite[];
  /** Present if the commands never came to an end, and no finding says why. `state` is in lines. */
  readonly unfinished?: { readonly reason: 'timeout' | 'stuck' | 'input'; readonly state: string };
}

/** Gives a function that says who waits for input, once the guest has long done nothing else. */
function watchForReaders(recording: Recording, guest: Guest): () => string | undefined {
  const { machine, console } = recording;
  let [since, activity] = [machine.now, console.activity];
  return () => {
    const isQuiet = recording.idle && activity === console.activity;
    if (isQuiet && machine.now - since < INPUT_PATIENCE) return undefined;
    [since, activity] = [machine.now, console.activity];
    return isQuiet ? describeReaders(guest) : undefined;
  };
}

/** Gives a function that lists the blocking sites, less the visits that were part of the boot. */
function watchBlockingSites({ machine, events }: Recording): () => BlockingSite[] {
  const inBoot = new Map<number, number>();
  const stopWatching = events.onRound(() => {
    if (machine.input.pending('keyboard') + machine.input.pending('serial') === 0) return;
    for (const { site, visits } of machine.blockingSites) inBoot.set(site, visits);
    stopWatching();
  });
  return () =>
    machine.blockingSites
      .map(({ site, visits }) => ({ site, visits: visits - (inBoot.get(site) ?? 0) }))
      .filter(({ visits }) => visits > 0);
}

/** `tell` hears of each finding as soon as it is made, and of a killed process every time. */
export async function trySchedule(
  { system, options, ignore, timeout }: ScheduleInput,
  tell: (finding: Finding) => void,
): Promise<ScheduleResult> {
  const notices: string[] = [];
  const onNotice = (message: string): void => void notices.push(message);
  const recording = await powerOn(system, options, { onNotice });
  const timeIsUp = new AbortController();
  const timer = setTimeout(() => timeIsUp.abort(), timeout * 1000);
  try {
    const guest = readGuest(recording, system, { onProblem: onNotice, programs: 'when-needed' });
    const { sanitize } = options;
    const investigator = new Investigator(recording, guest, { sanitize, ignore, onNotice });
    const run = new InvestigatedRun(recording, guest, investigator, tell);
    const listBlockingSites = watchBlockingSites(recording);
    const findReaders = watchForReaders(recording, guest);
    let readers: string | undefined;
    const until = (): boolean => recording.atPrompt || (readers ??= findReaders()) !== undefined;
    const ending = await run.run({ signal: timeIsUp.signal, until });
    const blockingSites = ending === 'aborted' ? [] : listBlockingSites();
    if (ending === 'done' || ending === 'crashed') {
      // A `run` of this schedule never gets to look for what only the end shows, such as leaks.
      if (readers === undefined) await run.conclude(ending);
      const unfinished =
        readers === undefined ? undefined : { reason: 'input' as const, state: `${readers}\n` };
      return { notices, blockingSites, unfinished };
    }

    const [state, known] = [describeCpus(guest), investigator.findings.length];
    if (ending === 'stuck') await run.conclude(ending);
    else await run.conclude('timeout', AbortSignal.timeout(TIMEOUT_DIAGNOSIS_MS));
    const reason = ending === 'stuck' ? ending : 'timeout';
    const isExplained = reason === 'stuck' && investigator.findings.length > known;
    return { notices, blockingSites, unfinished: isExplained ? undefined : { reason, state } };
  } finally {
    clearTimeout(timer);
    recording.dispose();
  }
}
