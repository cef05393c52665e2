/** Finds where the kernel let go of a leaked page, which is mostly where it should have freed it. */

import { type Address, TraceField, TraceFlag, TraceHeader, TraceKind } from '../../../../emulator';
import {
  countHelpers,
  type DoubtfulReference,
  type PageNumber,
  pathsTo,
  pointerToPage,
} from '../../../guest';
import type { Inquiry } from '../detector';
import type { FindingPlace } from '../finding';
import { lineOf } from '../places';
import { stretchBefore } from './lookback';
import { type CpuStep, sight, toPlace } from './sightings';

/** A page's life is followed for this many steps at most. */
const LIFE_STEPS = 200_000_000;

export interface Loss {
  readonly detail: string;
  readonly place?: FindingPlace;
}

/** For a page that is left in a slot. The machine may be anywhere. */
export async function explainLeftInSlot(
  inquiry: Inquiry,
  { address, doubt }: DoubtfulReference,
): Promise<Loss | undefined> {
  const { guest, past } = inquiry;
  const name = pathsTo(guest, address).at(-1)?.name;
  if (doubt.kind !== 'slot' || name === undefined) return undefined;
  const { start, end } = doubt.slot;
  const step = await past.findLast<CpuStep>(stretchBefore(past.end, LIFE_STEPS), (events, found) =>
    events.addWatchpoint({
      address: start - guest.symbols.kernelOffset,
      length: end - start,
      access: 'write',
      onHit: (cpu) => {
        found({ position: guest.machine.position - 1, cpu: cpu.index });
        return false;
      },
    }),
  );
  const sighting = step && (await sight(inquiry, step, countHelpers));
  return {
    detail: `Such a page was left in ${name}, in a slot that no longer uses it.`,
    place: sighting && toPlace(guest, sighting, 'loss', 'last changed that slot'),
  };
}

/** Undefined unless a variable of the kernel held the page, and was overwritten. */
export async function explainOverwritten(
  inquiry: Inquiry,
  page: PageNumber,
  allocatedAt: number,
): Promise<Loss | undefined> {
  const { guest, past } = inquiry;
  const { kernel, kernelOffset } = guest.symbols;
  const pointer = pointerToPage(guest, page) | 0;
  const holders = new Set<Address>();
  let last: (CpuStep & { address: Address }) | undefined;
  await past.replay({ from: allocatedAt, to: allocatedAt + LIFE_STEPS }, (events) =>
    events.onTrace((batch) => {
      const { words, end, cpu } = batch;
      for (let at = 0; at < end; at += TraceField.Count) {
        const kind: TraceKind = words[at] & TraceHeader.KindMask;
        if (kind === TraceKind.Read || kind > TraceKind.Atomic) continue;
        const start = words[at + TraceField.Address];
        const stop = start + (words[at] >>> TraceHeader.LengthShift);
        for (const address of holders) {
          if (address < start || address >= stop) continue;
          holders.delete(address);
          last = { position: batch.positionOf(at), cpu, address };
        }
        const isPointer =
          words[at + TraceField.Value] === pointer && !(words[at] & TraceFlag.Range);
        if (isPointer && kernel?.symbols.at(start + kernelOffset)) holders.add(start);
      }
    }),
  );
  if (!last || holders.size > 0) return undefined;
  const name = pathsTo(guest, last.address + kernelOffset).at(-1)?.name ?? 'a variable';
  const place = toPlace(
    guest,
    await sight(inquiry, last, countHelpers),
    'loss',
    `overwrote ${name}`,
  );
  return {
    detail: `The last variable to hold such a page was ${name}, which ${place.function}() overwrote at ${lineOf(place)}.`,
    place,
  };
}
