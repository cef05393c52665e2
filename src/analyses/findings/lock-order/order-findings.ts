/** Goes back to the steps that took locks in a bad order, and tells of them. */

import {
  calleeOf,
  countHelpers,
  type Frame,
  lockClassOf,
  lockWordOf,
  pathsFrom,
  untilTrap,
} from '../../../guest';
import type { Finding, FindingPlace } from '../finding';
import { Sighting } from '../locks/sighting';
import type { LockInquiry } from '../locks/taking';
import type { Acquisition, Exposure, Nesting } from './traced-lock';

interface Taking {
  readonly at: Sighting;
  readonly name: string;
  readonly className: string;
  /** The lock, in a student's words. */
  readonly what: string;
  /** Whether it went through `acquire` or `acquiresleep`. */
  readonly isStock: boolean;
  /** False for a mere try, which gives up if the lock is held, and so cannot deadlock. */
  readonly waits: boolean;
}

/** How students name the functions of a lock of their own. */
const LOCK_FUNCTION = /^(?!sys_).*((?<![bc])lock|acquire)/i;

function isInLoop({ image, address }: Frame): boolean {
  const graph = image?.flowGraphAt(address);
  const all = [...(graph?.instructions.values() ?? [])];
  const own = all.find((each) => each.address <= address && address < each.next);
  return own !== undefined && graph?.nextAmong([own.address], own.next).length === 1;
}

async function readTaking(inquiry: LockInquiry, step: Acquisition): Promise<Taking> {
  const { guest, locks } = inquiry;
  const at = await Sighting.at(inquiry, step);
  const word = step.lock.address + guest.symbols.kernelOffset;
  const lock = step.lock.declared ?? locks.all().find((each) => lockWordOf(each) === word);
  const helpers = countHelpers(at.frames);
  const isStock = at.frames[helpers].name === 'acquire' || step.lock.sleeps;
  const isOwnFunction = !isStock && LOCK_FUNCTION.test(at.frames[helpers].name);
  const path = lock ? undefined : pathsFrom(guest, at.thread, at.frames, word).at(-1);
  const name = lock?.name ?? path?.name.replace(/\.locked$/, '') ?? 'a lock in allocated memory';
  return {
    at: isStock ? at : at.atDepth(Math.min(helpers + Number(isOwnFunction), at.frames.length - 1)),
    name,
    className: lock ? lockClassOf(lock) : (path?.anySlot ?? name),
    what: lock ? locks.describe(lock) : name,
    isStock,
    waits: isStock || isInLoop(at.frames[helpers]),
  };
}

async function readTakings(
  inquiry: LockInquiry,
  steps: readonly Acquisition[],
): Promise<(step: Acquisition) => Taking> {
  const takings: Taking[] = [];
  const inOrder = steps.toSorted((a, b) => a.position - b.position);
  for (const step of inOrder) takings.push(await readTaking(inquiry, step));
  return (step) => takings[inOrder.indexOf(step)];
}

/** As in "the timer interrupt", if the thread is handling one. */
function interruptOf({ frames }: Sighting): string | undefined {
  const { trap } = frames.at(untilTrap(frames).length) ?? {};
  return trap?.kind === 'interrupt' ? `the ${trap.name}` : undefined;
}

/** Tells of a nesting from the function that held the outer lock, if that made the inner call. */
function describeNesting(
  outer: Taking,
  inner: Taking,
  isWaiting: boolean,
): { clause: string; places: FindingPlace[] } {
  const call = inner.at.within(outer.at) ?? inner.at;
  const through =
    call.depth > inner.at.depth ? `, through ${calleeOf(call.frames, call.depth)}(),` : '';
  const interrupt = interruptOf(inner.at);
  const who = interrupt ? `${call.function}, in ${interrupt},` : call.function;
  return {
    clause: `${who} ${isWaiting ? 'waits for' : 'takes'} ${inner.what} at ${call.line}${through} while it holds ${outer.what}`,
    places: [
      call.place(
        isWaiting ? 'wait' : 'acquire',
        `${isWaiting ? 'waits for' : 'took'} ${inner.what}${through} with ${outer.what} held`,
      ),
      outer.at.place('held', `had taken ${outer.what}`),
    ],
  };
}

/** Whether each of the locks is still held, and has been ever since before the next one wanted it. */
function hasHappened(cycle: readonly Nesting[]): boolean {
  return cycle.every(
    ({ outer, inner }) =>
      outer.lock.isHeld &&
      outer.lock.position === outer.position &&
      inner.lock.position < inner.position,
  );
}

export async function explainCycle(
  inquiry: LockInquiry,
  cycle: readonly Nesting[],
): Promise<Finding | undefined> {
  const steps = cycle.flatMap(({ outer, inner }) => [outer, inner]);
  const takingAt = await readTakings(inquiry, steps);
  if (!cycle.every(({ inner }) => takingAt(inner).waits)) return undefined;
  const isDeadlock = hasHappened(cycle);
  // A deadlock among the kernel's own spinlocks is told with no trace, and once is enough.
  if (isDeadlock && steps.every((step) => takingAt(step).isStock)) return undefined;
  const kind = isDeadlock ? 'deadlock' : 'lock-order';
  // The order that was seen last is likeliest to be the mistake, unless it is a handler's.
  const ranks = cycle.map(({ inner }) => (interruptOf(takingAt(inner).at) ? 0 : inner.position));
  const first = ranks.indexOf(Math.max(...ranks));
  const pairs = [...cycle.slice(first), ...cycle.slice(0, first)].map(
    ({ outer, inner }) => [takingAt(outer), takingAt(inner)] as const,
  );
  const told = pairs.map((pair) => describeNesting(...pair, isDeadlock));
  const [wrong, ...others] = told.map(({ clause }) => clause);
  return {
    kind,
    key: [kind, ...pairs.map(([outer]) => outer.className).sort()].join(' '),
    message: `${wrong}, ${isDeadlock ? 'and' : 'but'} ${others.join(', and ')}.`,
    details: [
      isDeadlock
        ? 'They ran at the same time, and each now waits for ever for the lock of another.'
        : 'If these ever run at the same time, each will wait for ever for the lock of another.',
    ],
    names: pairs.map(([outer]) => outer.name),
    places: told.flatMap(({ places }) => places),
  };
}

export async function explainInterruptible(
  inquiry: LockInquiry,
  inInterrupt: Acquisition,
  { taken, seen }: Exposure,
): Promise<Finding | undefined> {
  const takingAt = await readTakings(inquiry, [inInterrupt, taken]);
  const [handler, { at, what, name, className }] = [takingAt(inInterrupt), takingAt(taken)];
  const interrupt = interruptOf(handler.at) ?? 'an interrupt';
  if (!handler.waits) return undefined;
  const later = seen.position > taken.position ? await Sighting.at(inquiry, seen) : undefined;
  return {
    kind: 'lock-order',
    key: `lock-order interrupts ${className}`,
    message:
      `${at.function} holds ${what}, which it takes at ${at.line}, with interrupts on, ` +
      `but ${handler.at.function} takes it in ${interrupt}, at ${handler.at.line}.`,
    details: ['If the interrupt comes while the lock is held, its handler will wait for ever.'],
    names: [name],
    places: [
      at.place('acquire', `took ${what}, and held it with interrupts on`),
      ...(later ? [(later.within(at) ?? later).place('interrupts on', 'had interrupts on')] : []),
      handler.at.place('interrupt', `took ${what} in ${interrupt}`),
    ],
  };
}
