/** Finds the pages that were lost by the end of a run, and groups them by where they were allocated. */

import type { Address } from '../../../../emulator';
import {
  findUnreferencedPages,
  machineFrames,
  stackOf,
  outermostPages,
  type DoubtfulReference,
  type PageNumber,
  type UnreferencedPages,
} from '../../../guest';
import { listOf } from '../../../list-of';
import type { Inquiry, Watch } from '../detector';
import type { Finding, FindingPlace } from '../finding';
import { lineOf } from '../places';
import { explainLeftInSlot, explainOverwritten, type Loss } from './last-pointer';
import { findLiveReferences } from './left-over';
import { sight, toPlace, whoAndWhere } from './sightings';
import type { PageTracker } from './tracker';

/** Only the sites that lost most are told. */
const MAX_SITES = 8;

/** The pages that were allocated with one stack. */
interface LostPages {
  readonly place: FindingPlace;
  /** The one that was allocated last. */
  latest: PageNumber;
  count: number;
  /** How many more only these lead to. */
  beneath: number;
}

async function findLostPages(
  inquiry: Inquiry,
  tracker: PageTracker,
  free: ReadonlySet<PageNumber>,
): Promise<UnreferencedPages> {
  const taken = tracker.pagesTaken();
  const trusted = new Set<Address>();
  const settled = new Set<Address>();
  for (;;) {
    const { pages, doubtful } = findUnreferencedPages(inquiry.guest, taken, free, trusted);
    const open = doubtful.filter(({ address }) => !settled.has(address));
    if (open.length === 0) return { pages, doubtful };
    for (const { address } of open) settled.add(address);
    const live = await findLiveReferences(inquiry, open, (page) => tracker.allocationOf(page));
    for (const address of live) trusted.add(address);
    inquiry.past.returnToEnd();
  }
}

async function groupByStack(
  inquiry: Inquiry,
  tracker: PageTracker,
  outermost: ReadonlyMap<PageNumber, number>,
): Promise<LostPages[]> {
  const { guest, past } = inquiry;
  const { allocator, takenAt } = tracker;
  const groups = new Map<string, LostPages | undefined>();
  for (const [page, beneath] of [...outermost].sort(([a], [b]) => takenAt[a] - takenAt[b])) {
    // Older stock kernels lose what they were mapping if `mappages` finds no page for a table.
    if (tracker.wasAmongTheLast(page)) continue;
    const step = tracker.allocationOf(page);
    await past.seek(step.position);
    const thread = guest.threadOn(guest.machine.cpus[step.cpu]);
    const calls: Address[] = [];
    for (const { pc, user } of machineFrames(guest, thread)) {
      if (user) break;
      calls.push(pc);
    }
    const key = calls.join();
    if (!groups.has(key)) {
      // What left a list in another way may be part of a larger block, or in a cache.
      const isPlain = stackOf(guest, thread).some(({ name }) => name === 'kalloc');
      const sighting = await sight(inquiry, step, (frames) =>
        allocator.countAllocatingFrames(frames),
      );
      const place = toPlace(guest, sighting, 'allocation', 'allocated such a page');
      groups.set(key, isPlain ? { place, latest: page, count: 0, beneath: 0 } : undefined);
    }
    const group = groups.get(key);
    if (!group) continue;
    group.latest = page;
    group.count++;
    group.beneath += beneath;
  }
  return [...groups.values()].filter((group) => group !== undefined);
}

function pages(count: number): string {
  return count === 1 ? '1 page' : `${count} pages`;
}

function sum(groups: readonly LostPages[], part: 'count' | 'beneath'): number {
  return groups.reduce((total, group) => total + group[part], 0);
}

/** The first caller in another file, unless that is only the way in from a system call. */
function clientOf({ stack, file }: FindingPlace): string | undefined {
  const client = stack.find((frame) => frame.file !== file);
  if (!client?.file || /^(sys_|syscall$|trap$)/.test(client.function)) return undefined;
  return `${client.function}() at ${lineOf(client)}`;
}

/** The groups have one site, and the largest is first. */
function leakFinding(groups: readonly LostPages[], loss?: Loss): Finding {
  const [{ place }] = groups;
  const [count, beneath] = [sum(groups, 'count'), sum(groups, 'beneath')];
  const byClient = new Map<string, number>();
  for (const group of groups) {
    const client = clientOf(group.place) ?? 'others';
    byClient.set(client, (byClient.get(client) ?? 0) + group.count);
  }
  const client = byClient.size === 1 ? clientOf(place) : undefined;
  const shares = [...byClient].map(([name, share]) => `${share} for ${name}`);
  const [were, them] = count === 1 ? ['was', 'it'] : ['were', 'them'];
  return {
    kind: 'leak',
    key: `leak ${whoAndWhere(place)}`,
    message:
      `${pages(count)} that ${place.function}() allocated at ${lineOf(place)}` +
      `${client ? `, for ${client},` : ''} ${were} never freed, and nothing in use points to ${them}.`,
    details: [
      ...(shares.length > 1 ? [`It allocated ${listOf(shares)}.`] : []),
      ...(beneath > 0
        ? [
            `Lost with ${them}: ${pages(beneath)} that only ${count === 1 ? 'it leads' : 'they lead'} to.`,
          ]
        : []),
      ...(loss ? [loss.detail] : []),
    ],
    names: [],
    places: loss?.place ? [place, loss.place] : [place],
  };
}

function explainLoss(
  inquiry: Inquiry,
  { takenAt }: PageTracker,
  groups: readonly LostPages[],
  leftOver: readonly DoubtfulReference[],
): Promise<Loss | undefined> {
  const [page] = groups.map(({ latest }) => latest).sort((a, b) => takenAt[b] - takenAt[a]);
  const holder = leftOver.find(
    (each) => each.page === page && each.doubt.kind === 'slot' && each.isWhole,
  );
  return holder
    ? explainLeftInSlot(inquiry, holder)
    : explainOverwritten(inquiry, page, takenAt[page]);
}

async function findLeaks(inquiry: Inquiry, tracker: PageTracker): Promise<Finding[]> {
  const lost = await findLostPages(inquiry, tracker, tracker.lists?.walk().pages ?? new Set());
  const groups = await groupByStack(inquiry, tracker, outermostPages(inquiry.guest, lost.pages));
  const sites = new Map<string, LostPages[]>();
  for (const group of groups.sort((a, b) => b.count - a.count)) {
    const site = whoAndWhere(group.place);
    sites.set(site, [...(sites.get(site) ?? []), group]);
  }
  const findings: Finding[] = [];
  for (const site of [...sites.values()].slice(0, MAX_SITES))
    findings.push(leakFinding(site, await explainLoss(inquiry, tracker, site, lost.doubtful)));
  return findings;
}

/** The machine is at the end. `isSound` is asked once the earlier suspicions have been explained. */
export function suspectLeaks(watch: Watch, tracker: PageTracker, isSound: () => boolean): void {
  let leaks: Promise<Finding[]> | undefined;
  for (let rank = 0; rank < MAX_SITES; rank++) {
    watch.suspect({
      key: `leak ${rank} at ${watch.guest.machine.position}`,
      explain: async (inquiry) =>
        isSound() ? (await (leaks ??= findLeaks(inquiry, tracker))).at(rank) : undefined,
    });
  }
}
