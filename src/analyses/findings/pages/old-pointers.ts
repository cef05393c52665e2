/**
 * A page was freed, handed out again, and freed. That looks right, but is not if the second freer
 * had its pointer from before the first free, and not from the new owner.
 */

import { type Address, TraceField, TraceHeader, TraceKind } from '../../../../emulator';
import { pageOf, pointerToPage, stackPageAt, wordAt } from '../../../guest';
import { isOneCall } from './blame';
import type { PageLookback } from './lookback';
import { type PageSighting, topOfStack, watchWord } from './sightings';

/** A word that is read this many steps before a `kfree` may be its argument. */
const ARGUMENT_STEPS = 5000;

/** What leads to a page. */
type ReferenceKind = 'pointer' | 'entry';

function referenceAt(
  { inquiry: { guest }, page }: PageLookback,
  address: Address,
): ReferenceKind | undefined {
  const format = guest.architecture.pageTables;
  const word = wordAt(guest, address);
  if (word === pointerToPage(guest, page)) return 'pointer';
  return format.isPresent(word) && pageOf(format.targetOf(word)) === page ? 'entry' : undefined;
}

/** The words that led to the page, of those that the freer has just read. Locals are not seen. */
async function sourcesOf(
  history: PageLookback,
  free: PageSighting,
  since: number,
): Promise<Map<Address, ReferenceKind>> {
  const { guest, past } = history.inquiry;
  const { wordBytes } = guest.architecture;
  const from = Math.max(since, free.position - ARGUMENT_STEPS);
  const read = new Set<Address>();
  await past.replay({ from, to: free.position }, (events) =>
    events.onTrace(({ cpu, words, end }) => {
      for (let at = 0; at < end && cpu === free.cpu; at += TraceField.Count) {
        const kind: TraceKind = words[at] & TraceHeader.KindMask;
        const pc = words[at + TraceField.ProgramCounter] >>> 0;
        if (kind !== TraceKind.Read || history.allocator.ownsCodeAt(pc)) continue;
        const start = words[at + TraceField.Address];
        const stop = start + (words[at] >>> TraceHeader.LengthShift);
        for (let word = start - (start % wordBytes); word < stop; word += wordBytes) read.add(word);
      }
    }),
  );
  await past.seek(from);
  const sources = new Map<Address, ReferenceKind>();
  for (const address of read) {
    const reference = referenceAt(history, address);
    if (reference) sources.set(address, reference);
  }
  return sources;
}

/**
 * What the second freer had kept since the first free, if it is known to have. `between` is the
 * last thing that happened to the page before the second.
 */
export async function findOldReference(
  history: PageLookback,
  first: PageSighting,
  between: PageSighting,
  second: PageSighting,
): Promise<ReferenceKind | undefined> {
  const { inquiry } = history;
  const { guest, past } = inquiry;
  const sources = await sourcesOf(history, second, between.position);
  if (sources.size === 0) {
    const stacks = [between, second].map((each) => stackPageAt(guest, topOfStack(each)));
    const isSameCall =
      stacks[0] !== stacks[1] &&
      (await isOneCall(inquiry, first, second, ({ frames, hidden }) => frames[hidden]));
    return isSameCall ? 'pointer' : undefined;
  }

  let isFresh = false;
  await past.replay(
    { from: first.position, to: second.position },
    (events) => {
      for (const address of sources.keys())
        watchWord(
          guest,
          events,
          address,
          'write',
          () => (isFresh ||= !!referenceAt(history, address)),
        );
    },
    () => isFresh,
  );
  return isFresh ? undefined : [...sources.values()][0];
}
