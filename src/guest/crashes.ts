import type { Address, Cpu, Hooks, Stop, Trap, Unsubscribe } from '../../emulator';
import { readAvailable, untilNul } from '../arch';
import { type Image, MAX_STRING_BYTES, quote } from '../symbols';
import { describeException } from './faults';
import type { Guest } from './guest';
import { describePlace, type Explanation } from './report';
import { type Frame, innermostTrap, sourceFrames, stackOf } from './stack';
import { describeThread, type Thread, threadIdOfCpu } from './threads';

export type CrashKind = 'panic' | 'triple-fault' | 'process-fault' | 'unsupported';

/** The frames are the thread's stack. Those of a killed process begin where the fault was. */
export interface Crash extends Explanation {
  readonly kind: CrashKind;
  readonly thread: Thread;
}

/** How each revision of xv6 begins its own account of a panic. */
const PANIC_LINE = /^(?:(?:cpu|lapicid)[\w ]*: )?panic: (.*)/;
/** Enough of a function's first bytes to tell it from a program's code at the same address. */
const CODE_BYTES = 4;

/** Undefined unless a line of the console looks like the start of a panic. */
export function panicMessageIn(line: string): string | undefined {
  return PANIC_LINE.exec(line)?.[1];
}

/** Interrupts stay off from a fault until xv6 has dealt with it, so the CPU still has its address. */
function describeTrapped(
  guest: Guest,
  cpu: Cpu,
  { pc, user }: Frame,
  { vector, errorCode }: Pick<Trap, 'vector' | 'errorCode'>,
): string {
  const address = guest.architecture.faultAddress(cpu);
  return describeException(guest, cpu, { vector, errorCode, address, pc, user });
}

/** The CPU is at the first instruction of `panic`. */
function explainPanic(guest: Guest, cpu: Cpu): Crash {
  const thread = guest.threadOn(cpu);
  const memory = guest.spaceOn(cpu);
  const argument = Number(guest.architecture.argument(cpu, memory, 0) ?? 0);
  const message = quote(untilNul(readAvailable(memory, argument, MAX_STRING_BYTES)), '');
  // Optimised code can begin with a line of something that it inlines.
  const [top, ...callers] = stackOf(guest, thread);
  const frames = [{ ...top, source: top.routine?.declaration ?? top.source }, ...callers];
  const trapped = frames.find(({ trap }) => trap);
  const details = frames[1]
    ? [`Called by ${describePlace(frames[1])}, for ${describeThread(thread)}.`]
    : [];
  if (trapped?.trap?.kind === 'exception') {
    const fault = describeTrapped(guest, cpu, trapped, trapped.trap);
    details.push(`Before that, ${describePlace(trapped)} had ${withArticle(fault)}.`);
  }
  return { kind: 'panic', thread, summary: `Kernel panic: ${message}`, details, frames };
}

/** Once `main` has returned it has no frame, so this makes one up at its last return instruction. */
function endOfMain(image: Image | undefined): Frame[] | undefined {
  const instructions = [...(image?.flowGraphAt(image.elf.entry)?.instructions.values() ?? [])];
  const address = instructions.findLast(({ kind }) => kind === 'return')?.address;
  if (!image || address === undefined) return undefined;
  const frame = { image, address, pc: address, registers: [], user: true };
  return sourceFrames(frame, image.architecture).slice(-1);
}

/**
 * The CPU is entering the kernel's `exit`. Only now is it certain that a fault is fatal: kernels
 * with copy-on-write or lazy allocation deal with most.
 */
function explainExit(guest: Guest, cpu: Cpu): Crash | undefined {
  const trap = innermostTrap(guest, { id: threadIdOfCpu(cpu.index), cpu });
  if (!trap?.fromUser || trap.kind !== 'exception') return undefined;
  const thread = guest.threadOn(cpu);
  const stack = stackOf(guest, thread).filter(({ user }) => user);
  const frames =
    (stack[0].pc === guest.port.returnAddressOfMain && endOfMain(guest.programOf(thread))) || stack;
  const who = thread.process ? describeThread(thread) : 'A process';
  const summary = `${who} was killed by ${withArticle(describeTrapped(guest, cpu, stack[0], trap))}.`;
  const details = frames[0].image ? [`It was in ${describePlace(frames[0])}.`] : [];
  return { kind: 'process-fault', thread, summary, details, frames };
}

function withArticle(noun: string): string {
  return `${/^[aeiou]/.test(noun) ? 'an' : 'a'} ${noun}`;
}

function explainTripleFault(guest: Guest, cpu: Cpu, faults: readonly Trap[]): Crash {
  const thread = guest.threadOn(cpu);
  const frames = stackOf(guest, thread);
  const chain = faults.map((trap, index) => {
    const fault = { ...trap, pc: trap.returnAddress, user: index === 0 && trap.fromUser };
    const what =
      trap.kind === 'exception'
        ? describeException(guest, cpu, fault)
        : guest.port.trapName(trap.vector);
    const when = index === 0 ? `In ${describePlace(frames[0])},` : 'While entering its handler,';
    return `${index + 1}. ${when} ${withArticle(what)}.`;
  });
  const summary = `Triple fault on CPU ${cpu.index}, in ${describePlace(frames[0])}.`;
  const details = [...chain, 'No handler could be entered. A real PC would now reboot.'];
  return { kind: 'triple-fault', thread, summary, details, frames };
}

/** Explains a stop that the machine cannot go on from. Undefined for any other. */
export function explainStop(guest: Guest, stop: Stop): Crash | undefined {
  if (stop.reason === 'triple-fault') return explainTripleFault(guest, stop.cpu, stop.faults);
  if (stop.reason !== 'unsupported') return undefined;
  const thread = guest.threadOn(stop.cpu);
  const frames = stackOf(guest, thread);
  return {
    kind: 'unsupported',
    thread,
    summary: `The emulator does not have what the guest used: ${stop.what.replace(/\.$/, '')}.`,
    details: [`It was in ${describePlace(frames[0])}, for ${describeThread(thread)}.`],
    frames,
  };
}

/**
 * Reports a panic as it begins, before the kernel prints anything, and a process that is killed for
 * a fault as it exits. If `onCrash` returns true the run stops there, as at a breakpoint.
 */
export function watchCrashes(
  guest: Guest,
  onCrash: (crash: Crash) => boolean,
  hooks: Hooks = guest.machine.hooks,
): Unsubscribe {
  const { kernel } = guest.symbols;
  // Unwinding at every exit would be slow, so it is done only in an address space that has had a
  // fault. None is ever taken out of the set, which is therefore still right after a step back.
  const faultedSpaces = new Set<Address | undefined>();
  const stopNoting = hooks.onException((cpu, { fromUser }) => {
    if (fromUser) faultedSpaces.add(cpu.pageTable);
  });
  const exit: typeof explainExit = (_, cpu) =>
    faultedSpaces.has(cpu.pageTable) ? explainExit(guest, cpu) : undefined;

  const breakpoints = Object.entries({ panic: explainPanic, exit }).map(([name, explain]) => {
    const address = kernel?.symbols.named(name)?.address;
    if (!kernel || address === undefined) return undefined;
    return hooks.addBreakpoint({
      address,
      code: kernel.codeAt(address).subarray(0, CODE_BYTES),
      onHit: (cpu) => {
        const crash = cpu.userMode ? undefined : explain(guest, cpu);
        return crash !== undefined && onCrash(crash);
      },
    });
  });
  return () => [stopNoting, ...breakpoints].forEach((unsubscribe) => unsubscribe?.());
}
