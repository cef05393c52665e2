/** Puts a double free or a use after free into words. */

import { formatAddress } from '../../../arch';
import { type Guest, pointerToPage } from '../../../guest';
import type { Finding, FindingKind, FindingPlace } from '../finding';
import { lineOf } from '../places';
import type { EarlyFree, LateUse, StaleMapping } from './misuse';
import type { PageLookback } from './lookback';
import { type PageSighting, toPlace, whoAndWhere } from './sightings';

/** What is known of the page's life before the mistake. */
export interface PageLife {
  readonly free?: PageSighting;
  readonly allocation?: PageSighting;
}

const USES: Record<LateUse['kind'], string> = {
  read: 'read from',
  write: 'wrote to',
  stack: 'switched its stack to',
  'page table': 'switched its page table to',
};

function assemble(
  kind: FindingKind,
  mistake: FindingPlace,
  message: string,
  details: readonly string[],
  places: readonly (FindingPlace | undefined)[],
): Finding {
  const key = `${kind} ${mistake.function} ${lineOf(mistake)}`;
  return { kind, key, message, details, names: [], places: places.filter((each) => !!each) };
}

/** Within one sentence, a function is named once. */
function subjectAfter(named: FindingPlace, place: FindingPlace): string {
  return place.function === named.function && place.threadId === named.threadId
    ? 'it'
    : `${place.function}()`;
}

function allocationPlace(guest: Guest, { allocation }: PageLife): FindingPlace | undefined {
  return allocation && toPlace(guest, allocation, 'allocation', 'allocated the page');
}

function pageAddress({ inquiry: { guest }, page }: PageLookback): string {
  return formatAddress(pointerToPage(guest, page), guest.architecture);
}

/** `reuse` is the allocation that came between the two frees, if one did. */
export function doubleFreeFinding(
  history: PageLookback,
  again: PageSighting,
  life: PageLife,
  reuse?: PageSighting,
): Finding {
  const { guest } = history.inquiry;
  const second = toPlace(guest, again, 'second free', 'freed the page again');
  const first = life.free && toPlace(guest, life.free, 'first free', 'had freed it');
  const owner = reuse && toPlace(guest, reuse, 'reallocation', 'had been given it in between');
  const earlier = first
    ? `${subjectAfter(second, first)} had already freed at ${lineOf(first)}`
    : 'was already free';
  const detail = owner
    ? `In between, kalloc() had given the page to ${whoAndWhere(owner)}, so that it had two owners.`
    : 'A page that is on the free list twice is handed to two owners.';
  return assemble(
    'double-free',
    second,
    `${second.function}() freed a page at ${lineOf(second)} that ${earlier}.`,
    [`The page is at ${pageAddress(history)}. ${detail}`],
    [second, first, owner, allocationPlace(guest, life)],
  );
}

/** `variable` names what was accessed, as in `pipe->nread`. */
export function lateUseFinding(
  history: PageLookback,
  { kind }: LateUse,
  sighting: PageSighting,
  life: PageLife & { readonly free: PageSighting },
  variable?: string,
): Finding {
  const { guest } = history.inquiry;
  const isAccess = kind === 'read' || kind === 'write';
  const use = toPlace(guest, sighting, isAccess ? kind : 'use', `${USES[kind]} the freed page`);
  const free = toPlace(guest, life.free, 'free', 'had freed it');
  const what = isAccess
    ? `${USES[kind]} a page`
    : `switched to a ${kind === 'stack' ? 'kernel stack' : kind}`;
  const finding = assemble(
    'use-after-free',
    free,
    `${use.function}() ${what} at ${lineOf(use)} that ${subjectAfter(use, free)} had freed at ${lineOf(free)}.`,
    [`The page is at ${pageAddress(history)}${variable ? `, and held ${variable}` : ''}.`],
    // The scheduler only switches to what it is given.
    [...(isAccess ? [use, free] : [free, use]), allocationPlace(guest, life)],
  );
  return { ...finding, names: variable ? [variable] : [] };
}

export function earlyFreeFinding(
  history: PageLookback,
  { role, user, step }: EarlyFree,
  life: PageLife & { readonly free: PageSighting },
  otherUser?: PageSighting,
): Finding {
  const { guest } = history.inquiry;
  const free = toPlace(guest, life.free, 'free', 'freed the page');
  const use = otherUser && toPlace(guest, otherUser, 'use', 'was using it');
  const who = user === step.cpu ? 'its own CPU' : `CPU ${user}`;
  const [what, mend] =
    role === 'stack'
      ? [`kernel stack at ${lineOf(free)} while ${who} was still running on it`, 'stack']
      : [`page table at ${lineOf(free)} while ${who} was still using it`, 'page table'];
  return assemble(
    'use-after-free',
    free,
    `${free.function}() freed a ${what}.`,
    [
      `The page is at ${pageAddress(history)}. It can be freed once the CPU has switched to another ${mend}.`,
    ],
    [free, use, allocationPlace(guest, life)],
  );
}

export function staleMappingFinding(
  history: PageLookback,
  { virtual }: StaleMapping,
  process: PageSighting,
  life: PageLife & { readonly free: PageSighting },
): Finding {
  const { guest } = history.inquiry;
  const free = toPlace(guest, life.free, 'free', 'freed the page');
  const use = toPlace(guest, process, 'use', 'ran with it still mapped');
  const who = process.thread.process ? use.thread : 'a process';
  const address = formatAddress(virtual, guest.architecture);
  return assemble(
    'use-after-free',
    free,
    `${free.function}() freed a page at ${lineOf(free)} that ${who} still had mapped, at ${address}.`,
    [
      `The page is at ${pageAddress(history)}. No page table of a live process may lead to a free page.`,
    ],
    [free, use, allocationPlace(guest, life)],
  );
}

/** The page was handed out again, and then freed through the entry that had been left. */
export function leftMappedFinding(
  history: PageLookback,
  again: PageSighting,
  life: PageLife & { readonly free: PageSighting },
  reuse: PageSighting,
): Finding {
  const { guest } = history.inquiry;
  const free = toPlace(guest, life.free, 'free', 'freed the page');
  const owner = toPlace(guest, reuse, 'reallocation', 'was then given it');
  const use = toPlace(guest, again, 'use', 'freed it again, through the old entry');
  return assemble(
    'use-after-free',
    free,
    `${free.function}() freed a page at ${lineOf(free)} that a page table still mapped.`,
    [
      `The page is at ${pageAddress(history)}. kalloc() then gave it to ${whoAndWhere(owner)}, so that it had two owners.`,
    ],
    [free, owner, use, allocationPlace(guest, life)],
  );
}
