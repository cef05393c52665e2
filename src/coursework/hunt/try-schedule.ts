/** Runs the commands under one schedule, in a worker. */

import type { BlockingSite } from '../../../emulator';
import {
  type Finding,
  type IgnoreRule,
  InvestigatedRun,
  Investigator,
} from '../../analyses/findings';
import { TIMEOUT_DIAGNOSIS_MS } from '../../analyses/findings/investigated-run';
import type { BuiltSystem } from '../../build';
import { describeCpus } from '../../guest';
import { powerOn, readGuest, type RunOptions } from '../../recording';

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
  /** Present if the commands never came to an end, and no finding says why. */
  readonly unfinished?: { readonly reason: 'timeout' | 'stuck'; readonly cpus: string };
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
    const ending = await run.run({ signal: timeIsUp.signal, until: () => recording.atPrompt });
    const blockingSites = ending === 'aborted' ? [] : recording.machine.blockingSites;
    if (ending === 'done' || ending === 'crashed') {
      await run.conclude(ending);
      return { notices, blockingSites };
    }

    const [cpus, known] = [describeCpus(guest), investigator.findings.length];
    if (ending === 'stuck') await run.conclude(ending);
    else await run.conclude('timeout', AbortSignal.timeout(TIMEOUT_DIAGNOSIS_MS));
    const reason = ending === 'stuck' ? ending : 'timeout';
    const isExplained = reason === 'stuck' && investigator.findings.length > known;
    return { notices, blockingSites, unfinished: isExplained ? undefined : { reason, cpus } };
  } finally {
    clearTimeout(timer);
    recording.dispose();
  }
}
