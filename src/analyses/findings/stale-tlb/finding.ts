import { type Cpu, PAGE_BYTES, type StaleAccess } from '../../../../emulator';
import { countHelpers, type Guest } from '../../../guest';
import { hex } from '../../../symbols';
import type { Inquiry } from '../detector';
import type { Finding, FindingPlace } from '../finding';
import { lineOf, placeOf } from '../places';
import { differenceOf, followMapping, type MappingDifference } from './mapping';

interface MappingChange {
  /** Just before the write. */
  readonly position: number;
  readonly writer: Cpu;
  readonly difference: MappingDifference;
  /** The writer has since entered the kernel anew, so the work that made the change is over. */
  isComplete: boolean;
}

const CHANGES: Record<MappingDifference, (page: string) => string> = {
  unmapped: (page) => `unmapped ${page}`,
  moved: (page) => `mapped ${page} to other memory`,
  'kernel-only': (page) => `closed ${page} to user code`,
  'read-only': (page) => `made ${page} read-only`,
};

const DISPATCHERS = ['syscall', 'trap'];

/** Runs from the CPU's last flush through the access again, with the TLB followed exactly. */
async function reenact(
  { guest: { machine }, past }: Inquiry,
  access: StaleAccess,
): Promise<{ isConfirmed: boolean; change?: MappingChange }> {
  const cpu = machine.cpus[access.cpu];
  await past.seek(access.position);
  const { pageTable } = cpu;
  let isConfirmed = false;
  let change: MappingChange | undefined;
  const stretch = { from: Math.max(access.flushedAt, past.start), to: access.position + 1 };
  await past.replay(stretch, (events) => {
    events.onStaleAccess(({ position }) => (isConfirmed ||= position === access.position), 'exact');
    followMapping(events, cpu, access, pageTable, (writer, difference) => {
      change = { position: machine.position - 1, writer, difference, isComplete: false };
    });
    events.onTrap((trapped, { fromUser }) => {
      if (fromUser && change?.writer === trapped) change.isComplete = true;
    });
  });
  return { isConfirmed, change };
}

function placeOn(guest: Guest, cpu: Cpu, role: string, description: string): FindingPlace {
  return placeOf(guest, guest.threadOn(cpu), { role, description, hide: countHelpers });
}

function describeOutcome(cpu: Cpu, access: StaleAccess): string {
  const action = access.write ? 'write' : 'read';
  const elsewhere = access.isLeftover ? 'in QEMU' : 'in QEMU or on a real CPU';
  const outcome =
    differenceOf(cpu, access) === 'moved'
      ? `went to the new page, but ${elsewhere} it can go to the old one`
      : `faulted, but ${elsewhere} it can go through unnoticed`;
  const why = ' QEMU caches a page apart for user and kernel code, and a fault flushes neither.';
  return `Here the ${action} ${outcome}.${access.isLeftover ? why : ''}`;
}

/** The flush often belongs in the caller of a helper such as `deallocuvm`, so that is named too. */
function describeChanger({ function: name, stack }: FindingPlace): string {
  const caller = stack.at(1);
  const isNamed = caller && !DISPATCHERS.includes(caller.function) && !caller.trap;
  return isNamed ? `${name}(), called by ${caller.function}() at ${lineOf(caller)},` : `${name}()`;
}

export async function staleFinding(
  inquiry: Inquiry,
  access: StaleAccess,
): Promise<Finding | undefined> {
  const { guest, past } = inquiry;
  const { isConfirmed, change } = await reenact(inquiry, access);
  // With no write to blame, either the debugger made the change or the address space is another.
  if (!isConfirmed || !(change ?? access.isGlobal)) return undefined;

  const cpu = guest.machine.cpus[access.cpu];
  const page = `the page at ${hex(access.address - (access.address % PAGE_BYTES))}`;
  if (change) await past.seek(change.position);
  const changed =
    change && placeOn(guest, change.writer, 'change', CHANGES[change.difference](page));
  await past.seek(access.position);
  const verb = access.write ? 'wrote to' : cpu.programCounter === access.address ? 'ran' : 'read';
  const used = placeOn(guest, cpu, 'use', `${verb} ${hex(access.address)}`);

  const isRemote = change !== undefined && change.writer !== cpu;
  // A kernel that has other CPUs flush must change the entry first, and waits for them meanwhile.
  const mayBeWaiting =
    isRemote &&
    !change.isComplete &&
    !change.writer.userMode &&
    guest.threadOn(change.writer).id === changed?.threadId;
  if (mayBeWaiting) return undefined;

  const { flushAdvice } = guest.port;
  const use = `${used.function}() ${verb} it at ${lineOf(used)}`;
  const message = changed
    ? `${describeChanger(changed)} ${changed.description} at ${lineOf(changed)}, and ${use} ` +
      (isRemote ? 'on another CPU, which had not flushed its TLB.' : 'before the TLB was flushed.')
    : `${page.replace('the', 'The')} is marked global in another address space, and ${use} ` +
      'while the TLB still had that mapping.';
  const mend = isRemote
    ? 'A flush affects only the CPU that makes it. Every CPU that uses this page table must flush.'
    : flushAdvice[access.isGlobal ? 'global' : 'local'];
  return {
    kind: 'stale-tlb',
    key: `stale-tlb:${changed ? lineOf(changed) : 'global'}`,
    message,
    details: [describeOutcome(cpu, access), mend],
    names: changed?.stack.slice(1, 2).map((frame) => frame.function) ?? [],
    places: changed ? [changed, used] : [used],
  };
}
