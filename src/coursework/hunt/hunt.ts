/** Runs commands under many schedules, with the sanitizers on. */

import type { IgnoreRule } from '../../analyses/findings';
import { BuildCancelled, type BuiltSystem } from '../../build';
import { checkRunOptions, type RunOptions } from '../../recording';
import { type JobControl, Pool } from '../pool';
import { count } from '../text';
import { type HuntFinding, type HuntResult, type ScheduleLaunch, Tally } from './tally';

export const DEFAULT_SCHEDULES = 100;
/** In seconds, for the first schedule. A later one gets a multiple of what the first one took. */
const FIRST_TIMEOUT = 600;
const TIMEOUT_FACTOR = 10;
const SHORTEST_TIMEOUT = 20;

/** `seed` is that of the first schedule, which has jitter only if `jitter` is set. */
export interface HuntOptions extends RunOptions {
  readonly commands: readonly string[];
  /** How many schedules. */
  readonly seeds?: number;
  /** In seconds, for each schedule. */
  readonly timeout?: number;
  readonly ignore?: readonly IgnoreRule[];
}

/** Aborting ends the hunt with what it has found so far. */
export interface HuntControl extends JobControl {
  /** Hears of each finding once, before its `schedules` have all been counted. */
  readonly onFinding?: (finding: HuntFinding) => void;
}

/** The first schedule is the ordinary run, so that a plain mistake gets a plain command. */
function launchOf(options: HuntOptions, index: number): ScheduleLaunch {
  const { disk, cpus, seed = 0, jitter, engine, console, commands, prompt } = options;
  return {
    disk,
    snapshot: disk === undefined ? undefined : true,
    cpus,
    seed: (seed + index) >>> 0,
    jitter: index > 0 || Boolean(jitter),
    engine,
    console,
    commands,
    prompt,
    sanitize: true,
  };
}

export async function huntForRaces(
  system: BuiltSystem,
  options: HuntOptions,
  control: HuntControl = {},
): Promise<HuntResult> {
  checkRunOptions(options);
  const { seeds = DEFAULT_SCHEDULES, ignore = [] } = options;
  let [found, begun, timeout] = [0, 0, options.timeout ?? FIRST_TIMEOUT];
  const showProgress = (): void =>
    control.onProgress?.(`${tally.tried} of ${seeds} schedules, ${count(found, 'finding')}`);
  const tally: Tally = new Tally(seeds, (finding) => {
    found++;
    control.onFinding?.(finding);
    showProgress();
  });

  async function work(pool: Pool): Promise<void> {
    while (begun < seeds && !control.signal?.aborted) {
      const launch = launchOf(options, begun++);
      const index = tally.begin(launch, timeout);
      const began = performance.now();
      const input = { system, options: launch, ignore, timeout };
      const result = await pool.inWorker('trySchedule', input, (each) => tally.add(index, each));
      tally.end(index, result);
      showProgress();
      if (index > 0 || options.timeout !== undefined) continue;
      // If the ordinary run never ends, the others would each take as long to say the same.
      if (result.unfinished) begun = seeds;
      const seconds = (performance.now() - began) / 1000;
      timeout = Math.max(SHORTEST_TIMEOUT, Math.ceil(TIMEOUT_FACTOR * seconds));
    }
  }

  showProgress();
  try {
    await Pool.use(control, (pool) =>
      Promise.all(Array.from({ length: pool.size }, () => work(pool))),
    );
  } catch (error) {
    if (!(error instanceof BuildCancelled)) throw error;
  }
  return tally.conclude();
}
