import type { Unsubscribe } from '../../../emulator';
import type { Hit } from './halt';
import type { Runner } from './runner';
import type { SteppedThread } from './stepped-thread';

interface Positioned {
  readonly position: number;
}

/**
 * Goes back to just before the last thing that hooks find. If there is none, the machine is left
 * where the search ended: at the start of history, or at a checkpoint that `isTooEarly`.
 */
async function searchBackwards<T extends Positioned>(
  runner: Runner,
  watch: (found: (item: T) => void) => Unsubscribe[],
  isTooEarly?: () => boolean,
): Promise<T | undefined> {
  const { machine } = runner.guest;
  let hooks: Unsubscribe[] = [];
  const unhook = (): void => hooks.forEach((remove) => remove());
  const last = await runner
    .visit((past) =>
      past.findLast<Positioned & { item?: T }>({}, (_, found) => {
        if (isTooEarly?.()) found({ position: machine.position });
        unhook();
        hooks = watch((item) => found({ position: item.position, item }));
      }),
    )
    .finally(unhook);
  await runner.seek(last?.position ?? runner.history.start);
  return last?.item;
}

/** Goes back to the last time in the thread's life that hooks, which `watch` sets, found something. */
export function backToLast<T extends Positioned>(
  runner: Runner,
  stepped: SteppedThread,
  watch: (found: (item: T) => void) => Unsubscribe[],
): Promise<T | undefined> {
  return searchBackwards(runner, watch, () => !stepped.alive);
}

/** Goes back to the last hit of one of the user's breakpoints, or the last crash. */
export function backToLastHit(runner: Runner): Promise<Hit | undefined> {
  return searchBackwards<Hit>(runner, (found) => (runner.overhear(found), []));
}
