import type { Unsubscribe } from '../../../emulator';
import type { Hit } from './halt';
import type { Runner } from './runner';
import type { SteppedThread } from './stepped-thread';

/**
 * On the way to where a search begins, checkpoints are left this many steps before it. What is
 * sought is mostly very near, and then neither this search nor the next has far to replay.
 */
const CHECKPOINT_DISTANCES = [2 ** 21, 2 ** 16, 2 ** 11];

/**
 * Replays ever earlier stretches of the run until `replay` finds something in one, and leaves the
 * machine just before that. If nothing is found, the machine is left where the search ended: at the
 * start of history, or at a checkpoint that `isTooEarly`.
 */
async function searchBackwards<T extends { readonly position: number }>(
  runner: Runner,
  replay: (end: number, found: (item: T) => void) => Promise<void>,
  isTooEarly?: () => boolean,
): Promise<T | undefined> {
  const { history } = runner;
  const origin = runner.guest.machine.position;
  for (const distance of CHECKPOINT_DISTANCES) {
    if (origin - (history.checkpointBefore(origin) ?? origin) < 4 * distance) continue;
    await runner.seek(origin - distance);
    history.addCheckpoint();
  }

  let last: T | undefined;
  let end = origin;
  while (!last) {
    const start = history.checkpointBefore(end);
    if (start === undefined) break;
    await runner.seek(start);
    const isFinal = isTooEarly?.();
    await replay(end, (item) => (last = item));
    end = start;
    if (isFinal) break;
  }
  await runner.seek(last?.position ?? end);
  return last;
}

/** Goes back to the last time in the thread's life that hooks, which `watch` sets, found something. */
export function backToLast<T extends { readonly position: number }>(
  runner: Runner,
  stepped: SteppedThread,
  watch: (found: (item: T) => void) => Unsubscribe[],
): Promise<T | undefined> {
  return searchBackwards<T>(
    runner,
    async (end, found) => {
      const hooks = watch(found);
      await runner.replay(end).finally(() => hooks.forEach((remove) => remove()));
    },
    () => !stepped.alive,
  );
}

/** Goes back to the last hit of one of the user's breakpoints, or the last crash. */
export function backToLastHit(runner: Runner): Promise<Hit | undefined> {
  return searchBackwards<Hit>(runner, (end, found) => runner.replay(end, found));
}
