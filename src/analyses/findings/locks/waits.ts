/** Explains waits for locks that will never end: a cycle of them, or a lock that was leaked. */

import {
  describeThread,
  isStuck,
  kernelThreadOn,
  kernelThreads,
  type Lock,
  lockClassOf,
  stackOf,
  type Thread,
} from '../../../guest';
import type { Finding } from '../finding';
import { Sighting } from './sighting';
import type { LockInquiry } from './taking';
import { isDropped, isLeaked, leakFinding, misuse, readTenure, type Tenure } from './tenure';

interface Wait {
  readonly waiter: Sighting;
  readonly lock: Lock;
  readonly what: string;
}

/** A wait, with the story of the lock that is waited for. */
type Link = Wait & { readonly tenure: Tenure };

function readWaits({ guest, locks }: LockInquiry): Wait[] {
  const spinners = guest.machine.cpus.filter((cpu) => isStuck(guest, cpu));
  const threads: Thread[] = [
    ...spinners.map((cpu) => kernelThreadOn(guest, cpu)),
    ...(kernelThreads(guest) ?? []).filter(
      ({ cpu, process }) => !cpu && process.channel !== undefined,
    ),
  ];
  return threads.flatMap((thread): Wait[] => {
    const frames = stackOf(guest, thread);
    const lock = locks.awaitedBy(thread, frames);
    if (!lock || locks.readWordOf(lock) === 0) return [];
    const waiter = new Sighting(guest, thread, frames);
    return [{ waiter, lock, what: locks.describe(lock) }];
  });
}

/** Whether it is at work in a system call, and so may yet release what it holds. */
function isBusy({ guest }: LockInquiry, thread: Thread | undefined): boolean {
  if (!thread?.process || thread.process.channel !== undefined || thread.process.isZombie)
    return false;
  if (thread.cpu && isStuck(guest, thread.cpu)) return false;
  return stackOf(guest, thread).some(({ trap }) => trap?.kind === 'system call');
}

/** Whether a spinlock looks held, though no CPU has signed it, or is about to. */
function isJunk({ guest, locks }: LockInquiry, lock: Lock): boolean {
  if (lock.kind !== 'spin' || !lock.holder || locks.cpuHolding(lock)) return false;
  return guest.machine.cpus.every((cpu) => cpu.interruptsEnabled || cpu.activity !== 'running');
}

function junkFinding({ waiter, lock, what }: Wait): Finding {
  return misuse(`junk ${waiter.line}`, lock, {
    message:
      `${waiter.function} waits at ${waiter.line} for ${what}, which no CPU holds: ` +
      'it was never given to initlock(), or has been freed or overwritten.',
    details: [],
    places: [waiter.place('wait', `waits for ${what}`)],
  });
}

function leakBehind({ waiter, tenure, what }: Link): Finding {
  const who = describeThread(waiter.thread);
  const itself = waiter.isSameThreadAs(tenure.taken) ? ' itself' : '';
  return leakFinding(tenure, {
    detail: `${who}${itself} now waits for it for ever, in ${waiter.function} at ${waiter.line}.`,
    place: waiter.place('wait', `waits for ${what}`),
  });
}

/** Each link's lock is held by the waiter of the next. */
function deadlockFinding(cycle: readonly Link[]): Finding {
  const parties = cycle
    .map(({ waiter, what, lock }, index) => {
      const held = cycle.at(index - 1)?.tenure ?? cycle[0].tenure;
      const key = `${lockClassOf(held.lock)} ${held.taken.line} ${waiter.line}`;
      return { waiter, wants: what, lock, held, key, who: describeThread(waiter.thread) };
    })
    .sort((a, b) => (a.key < b.key ? -1 : Number(a.key > b.key)));
  const clauses = parties.map(
    ({ waiter, wants, held }) =>
      `${waiter.function} holds ${held.what} and waits for ${wants} at ${waiter.line}`,
  );
  const [{ waiter, wants, held, who }] = parties;
  const selfWait =
    `${waiter.function} waits at ${waiter.line} for ${wants}, ` +
    `which ${who} itself took in ${held.taken.function} at ${held.taken.line}.`;
  return {
    kind: 'deadlock',
    key: ['deadlock', ...parties.map(({ key }) => key)].join(' '),
    message: parties.length === 1 ? selfWait : `${clauses.join(', while ')}.`,
    details:
      parties.length === 1
        ? []
        : parties.map(
            ({ who, held }) =>
              `${who} took ${held.what} in ${held.taken.function} at ${held.taken.line}.`,
          ),
    names: parties.map(({ lock }) => lock.name),
    places: parties.flatMap(({ waiter, wants, held }) => [
      waiter.place('wait', `waits for ${wants}`),
      held.taken.place('acquire', `took ${held.what}`),
    ]),
  };
}

/** The cycle that a wait leads into, if any. */
function cycleFrom(start: Link, links: readonly Link[]): Link[] | undefined {
  const chain: Link[] = [];
  let link: Link | undefined = start;
  while (link && !chain.includes(link)) {
    chain.push(link);
    const { lock, tenure }: Link = link;
    const isHolder = ({ waiter }: Link): boolean =>
      lock.kind === 'spin'
        ? waiter.thread.cpu === tenure.from.thread.cpu
        : waiter.isSameThreadAs(tenure.from);
    link = links.find(isHolder);
  }
  return link && chain.slice(chain.indexOf(link));
}

/** Looks at the waits as they are at the end. What it gives is proven, even if the run goes on. */
export async function explainWaits(inquiry: LockInquiry): Promise<Finding[]> {
  const { locks } = inquiry;
  const all = readWaits(inquiry);
  const junk = all.filter(({ lock }) => isJunk(inquiry, lock));
  const findings = junk.map(junkFinding);
  const waits = all.filter(
    (wait) => !junk.includes(wait) && !isBusy(inquiry, locks.holderOf(wait.lock)),
  );

  const tenures = new Map<number, Tenure | undefined>();
  const links: Link[] = [];
  for (const wait of waits) {
    const { address } = wait.lock;
    if (!tenures.has(address)) tenures.set(address, await readTenure(inquiry, wait.lock));
    const tenure = tenures.get(address);
    if (tenure) links.push({ ...wait, tenure });
  }
  for (const link of links) {
    const cycle = cycleFrom(link, links);
    const leak = isLeaked(link.tenure) ? link : cycle?.find(({ tenure }) => isDropped(tenure));
    if (leak) findings.push(leakBehind(leak));
    else if (cycle) findings.push(deadlockFinding(cycle));
  }
  return findings.filter(({ key }, index) => findings.findIndex((it) => it.key === key) === index);
}
