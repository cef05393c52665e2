import type { Change } from '../../analyses/schedule';

/**
 * Some kernels enter the scheduler at every tick, and hand the CPU straight back until the turn is
 * over. That preempts nobody, so this drops such round trips from turns shorter than `ticks`.
 */
export function withWholeTurns(changes: readonly Change[], ticks: number): Change[] {
  const dropped = new Set<Change>();
  const turns = new Map<number, { readonly start: Change; end?: Change }>();
  for (const change of changes) {
    const turn = turns.get(change.cpu);
    if (turn && change.ends) turn.end = change;
    if (change.state !== 'running' || (turn && !turn.end)) continue;
    const { start, end } = turn ?? { start: change };
    const goesOn =
      end?.ends === 'quantum' &&
      change.pid === start.pid &&
      change.priority === start.priority &&
      Math.floor(end.at) - Math.floor(start.at) < ticks;
    if (goesOn) dropped.add(end).add(change);
    turns.set(change.cpu, { start: goesOn ? start : change });
  }
  return changes.filter((change) => !dropped.has(change));
}
