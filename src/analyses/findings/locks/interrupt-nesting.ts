/** Finds the `pushcli` or `popcli` that nothing matches. */

import type { Cpu, Hooks } from '../../../../emulator';
import { readUnsigned } from '../../../arch';
import type { Finding } from '../finding';
import { findReturn, followFunction } from './departure';
import { type CpuPosition, Sighting } from './sighting';
import type { LockInquiry } from './taking';
import { describeReturn, misuse, type Notice } from './tenure';

/** How deep a CPU's `pushcli` calls are nested now. */
export function readNesting({ guest, locks }: LockInquiry, cpu: Cpu): number | undefined {
  const count = locks.interruptNestingOf(cpu);
  const value = count && readUnsigned(guest.kernelMemory, count.address, count.length);
  return value === undefined ? undefined : value | 0;
}

function watchNesting(
  inquiry: LockInquiry,
  hooks: Hooks,
  cpu: Cpu,
  onChange: (step: CpuPosition, before: number, after: number) => void,
): void {
  const { machine, symbols } = inquiry.guest;
  const { address = 0, length = 0 } = inquiry.locks.interruptNestingOf(cpu) ?? {};
  let nesting = readNesting(inquiry, cpu) ?? 0;
  hooks.addWatchpoint({
    address: address - symbols.kernelOffset,
    length,
    access: 'write',
    onHit: () => {
      const before = nesting;
      nesting = readNesting(inquiry, cpu) ?? 0;
      if (nesting !== before)
        onChange({ position: machine.position, cpu: cpu.index }, before, nesting);
      return false;
    },
  });
}

/** The calls from a position on that have no partner, other than those of `acquire` and `release`. */
async function findUnmatched(
  inquiry: LockInquiry,
  cpu: Cpu,
  from: number,
): Promise<Record<'pushes' | 'pops', CpuPosition[]>> {
  const [pushes, pops]: CpuPosition[][] = [[], []];
  await inquiry.past.replay({ from }, (events) => {
    // A tail call leaves no frame to tell by, so each of the two is allowed one change.
    const allowed = { acquire: 0, release: 0 };
    for (const name of ['acquire', 'release'] as const) {
      const { address = 0 } = inquiry.guest.symbols.kernel?.symbols.named(name) ?? {};
      events.addBreakpoint({ address, onHit: (at) => (at === cpu && allowed[name]++, false) });
    }
    watchNesting(inquiry, events, cpu, (step, before, after) => {
      const name = after > before ? 'acquire' : 'release';
      if (allowed[name] > 0) allowed[name]--;
      else if (after > before) pushes.push(step);
      else if (!pushes.pop()) pops.push(step);
    });
  });
  return { pushes, pops };
}

export async function explainExtraPush(
  inquiry: LockInquiry,
  cpu: Cpu,
  notice: Notice,
): Promise<Finding | undefined> {
  const outermost = await inquiry.past.findLast<CpuPosition>({}, (events, found) =>
    watchNesting(inquiry, events, cpu, (step, before) => before === 0 && found(step)),
  );
  if (!outermost) return undefined;
  const first = await Sighting.at(inquiry, outermost);
  const { pushes } = await findUnmatched(inquiry, cpu, outermost.position);
  const isAcquiring = first.frames.slice(0, first.depth).some(({ name }) => name === 'acquire');
  const step = isAcquiring ? pushes.at(0) : outermost;
  if (!step) return undefined;

  const push = await Sighting.at(inquiry, step);
  const departure = await followFunction(inquiry, push);
  const returned = findReturn(inquiry.guest, departure, push);
  const ending = departure.hasReturned ? describeReturn(push, returned) : 'gave up the CPU';
  return misuse(`pushcli ${push.line}`, undefined, {
    message: `${push.function} called pushcli() at ${push.line} and ${ending} without calling popcli().`,
    details: [notice.detail],
    places: [
      push.place('pushcli', 'called pushcli()'),
      ...(returned ? [returned.place('return', 'returned without popcli()')] : []),
      notice.place,
    ],
  });
}

export function extraPopFinding(pop: Sighting, notice?: Notice): Finding {
  return misuse(`popcli ${pop.line}`, undefined, {
    message: `${pop.function} called popcli() at ${pop.line} with no pushcli() of its own to match.`,
    details: notice ? [notice.detail] : [],
    places: [pop.place('popcli', 'called popcli()'), ...(notice ? [notice.place] : [])],
  });
}

/** For a CPU that holds more spinlocks than it has calls of `pushcli`, since a position. */
export async function explainExtraPop(
  inquiry: LockInquiry,
  cpu: Cpu,
  from: number,
  notice: Notice,
): Promise<Finding | undefined> {
  const step = (await findUnmatched(inquiry, cpu, from)).pops.at(0);
  return step && extraPopFinding(await Sighting.at(inquiry, step), notice);
}
