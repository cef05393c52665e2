/** Runs commands under many schedules, to find the mistakes that need luck. */

import type { BlockingSite } from '../../../emulator';
import type { IgnoreRule } from '../../analyses/findings';
import { BuildCancelled, type BuiltSystem } from '../../build';
import { checkRunOptions, type RunOptions } from '../../recording';
import { type JobControl, Pool } from '../pool';
import { count } from '../text';
import { isBlind, SeedChooser } from './seeds';
import { type HuntFinding, type HuntResult, Tally } from './tally';
import type { ScheduleLaunch } from './try-schedule';

export const DEFAULT_SCHEDULES = 64;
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
  /** Use the sanitizers in every schedule, and not only in the blind ones. */
  readonly sanitize?: boolean;
  readonly ignore?: readonly IgnoreRule[];
}

/** Aborting ends the hunt with what it has found so far. */
export interface HuntControl extends JobControl {
  /** Hears of each finding once, before its `schedules` have all been counted. */
  readonly onFinding?: (finding: HuntFinding) => void;
}

/** The first schedule is the ordinary run, so that a plain mistake gets a plain command. */
function launchOf(options: HuntOptions, index: number, seed: number): ScheduleLaunch {
  const { disk, cpus, jitter, engine, console, commands, prompt } = options;
  return {
    disk,
    snapshot: disk === undefined ? undefined : true,
    cpus,
    seed,
    jitter: index > 0 || Boolean(jitter),
    engine,
    console,
    commands,
    prompt,
    // What an aimed schedule brings out shows without them, and they would take most of its time.
    sanitize: isBlind(index) || Boolean(options.sanitize),
  };
}

export async function huntForRaces(
  system: BuiltSystem,
  options: HuntOptions,
  control: HuntControl = {},
): Promise<HuntResult> {
  checkRunOptions(options);
  const { seeds = DEFAULT_SCHEDULES, ignore = [] } = options;
  let [found, timeout, isFutile] = [0, options.timeout ?? FIRST_TIMEOUT, false];
  const showProgress = (): void =>
    control.onProgress?.(`${tally.tried} of ${seeds} schedules, ${count(found, 'finding')}`);
  const tally: Tally = new Tally(seeds, (finding) => {
    found++;
    control.onFinding?.(finding);
    showProgress();
  });

  async function runSchedule(pool: Pool, launch: ScheduleLaunch): Promise<readonly BlockingSite[]> {
    const index = tally.begin(launch, timeout);
    const began = performance.now();
    const input = { system, options: launch, ignore, timeout };
    const result = await pool.inWorker('trySchedule', input, (each) => tally.add(index, each));
    tally.end(index, result);
    showProgress();
    if (index === 0 && options.timeout === undefined) {
      // If the ordinary run never ends, the others would each take as long to say the same.
      isFutile = result.unfinished !== undefined;
      const seconds = (performance.now() - began) / 1000;
      timeout = Math.max(SHORTEST_TIMEOUT, Math.ceil(TIMEOUT_FACTOR * seconds));
    }
    return result.blockingSites;
  }

  async function runAll(pool: Pool): Promise<void> {
    const schedules: Promise<readonly BlockingSite[]>[] = [];
    const running = new Set<Promise<unknown>>();
    const chooser = new SeedChooser(options.seed ?? 0, (index) => schedules[index]);
    for (let index = 0; index < seeds; index++) {
      while (running.size >= pool.size) await Promise.race(running);
      const seed = await chooser.seedOf(index);
      if (isFutile || control.signal?.aborted) break;
      const schedule = runSchedule(pool, launchOf(options, index, seed));
      schedules.push(schedule);
      running.add(schedule);
      // One that fails stays in the set, and so fails the next wait.
      schedule.then(
        () => running.delete(schedule),
        () => undefined,
      );
    }
    await Promise.all(running);
  }

  showProgress();
  try {
    await Pool.use(control, runAll);
  } catch (error) {
    if (!(error instanceof BuildCancelled)) throw error;
  }
  return tally.conclude();
}
