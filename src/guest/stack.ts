import type { Address } from '../../emulator';
import {
  addressIn,
  type Architecture,
  formatAddress,
  type FrameRegisters,
  type Memory,
  readAvailable,
} from '../arch';
import {
  type Image,
  type Place,
  routinesAt,
  type Site,
  siteIn,
  type SourceLine,
  unwindByRules,
} from '../symbols';
import type { Guest } from './guest';
import type { FrameTrap, TrappedCaller } from './port';
import type { Thread } from './threads';

/** A one-page stack holds at most 512 frames. The limit is for stacks that have been overwritten. */
const MAX_FRAMES = 1024;

/** Whether the trap is the interrupt with which xv6 ends a time slice. */
export function isTimerInterrupt(trap: FrameTrap | undefined): boolean {
  return trap?.kind === 'interrupt' && trap.isTimer;
}

/** A function's activation on the stack. `address` is where to look it up: for a caller, its call. */
export interface MachineFrame extends Place {
  /** The virtual address at which it goes on. */
  readonly pc: Address;
  readonly registers: FrameRegisters;
  readonly user: boolean;
  /** The canonical frame address, which tells this activation from others of its function. */
  readonly cfa?: Address;
  /** Set if it was a trap that left this frame. */
  readonly trap?: FrameTrap;
}

/** A frame as the source has it. Inlined calls share their machine frame's registers. */
export interface Frame extends MachineFrame {
  readonly name: string;
  readonly source?: SourceLine;
}

/** The innermost frame's registers: those of the thread's CPU, or else those that `swtch` saved. */
function registersOf(guest: Guest, thread: Thread, memory: Memory): FrameRegisters {
  const { cpu, process, schedulerOf } = thread;
  if (cpu) {
    const { names, programCounter } = guest.architecture.registers;
    return names.map((name, register) => ({
      value: register === programCounter ? BigInt(cpu.programCounter) : cpu.readRegister(name),
      keptIn: 'cpu',
    }));
  }
  if (schedulerOf) return guest.processes?.schedulerRegisters(schedulerOf, memory) ?? [];
  return process?.savedRegisters(memory) ?? [];
}

/** A call through a bad pointer has left its return address behind. A bad return has left none. */
function unwindFromBadAddress(
  architecture: Architecture,
  registers: FrameRegisters,
  memory: Memory,
): TrappedCaller | undefined {
  const caller = unwindByRules(architecture.rulesAtEntry, registers, memory, architecture);
  const pc = (caller && addressIn(caller.registers, architecture.registers.programCounter)) ?? 0;
  const calls = architecture.callsReturningTo(pc, (at) => readAvailable(memory, at, pc - at));
  return calls.length > 0 ? caller : undefined;
}

function unwind(
  { architecture, port }: Guest,
  { image, address, registers }: MachineFrame,
  memory: Memory,
): TrappedCaller | undefined {
  const symbol = image?.symbols.at(address);
  const asAssembly = (): TrappedCaller | undefined =>
    port.unwindAssembly(registers, memory, symbol?.size ? symbol.end : undefined);
  const stated = image?.statedRulesAt(address);
  if (stated) {
    // Trap entry code says that it has no caller, for the sake of debuggers that cannot go on.
    const isEntry = stated.registers.get(stated.returnAddress)?.kind === 'undefined';
    return isEntry ? asAssembly() : unwindByRules(stated, registers, memory, architecture);
  }

  const caller = asAssembly();
  if (caller?.trap) return caller;
  // xv6's linker script throws the compiler's rules away, so most are worked out from the code.
  const derived = image?.derivedRulesAt(address);
  if (symbol && !derived) return caller;
  const rules = derived ?? architecture.rulesByFramePointer;
  return unwindByRules(rules, registers, memory, architecture);
}

/** A thread's frames, from the innermost, through traps and into its user program. Needs no DWARF. */
export function* machineFrames(guest: Guest, thread: Thread): Generator<MachineFrame> {
  const { cpu } = thread;
  const { architecture } = guest;
  const { programCounter, stackPointer } = architecture.registers;
  const memory = guest.spaceOf(thread);
  let registers = registersOf(guest, thread, memory);
  let user = cpu?.userMode ?? false;
  const canUnwind = !cpu || architecture.keepsCallingConvention(cpu);
  let trap: FrameTrap | undefined;
  let program: { image?: Image } | undefined;
  /** Whether `pc` is the next instruction to run, as opposed to a return address. */
  let exact = cpu !== undefined;

  for (let count = 0; count < MAX_FRAMES; count++) {
    const pc = addressIn(registers, programCounter);
    if (pc === undefined) return;
    if (user) program ??= { image: guest.programOf(thread) };
    const own = program?.image?.hasCodeAt(pc) ? { image: program.image, address: pc } : undefined;
    const code = user ? own : guest.symbols.privilegedCodeAt(pc);
    const symbolsKnown = (user ? program?.image : guest.symbols.kernel) !== undefined;
    const atBadAddress = !code && (symbolsKnown || !memory.read(pc, 1));
    if (!exact && count > 0 && (atBadAddress || pc === 0)) return;

    // A new process "returns" to the very start of forkret, which follows no call.
    const symbol = code?.image.symbols.at(code.address);
    const atStart = count === 0 && symbol?.start === code?.address;
    const back = exact || atStart ? 0 : 1;
    const frame = { ...code, address: (code?.address ?? pc) - back, pc, registers, user, trap };
    if (!canUnwind) {
      yield frame;
      return;
    }
    const caller = atBadAddress
      ? unwindFromBadAddress(architecture, registers, memory)
      : unwind(guest, frame, memory);
    yield { ...frame, cfa: caller?.cfa };

    const outermost = code?.image.symbols.at(frame.address)?.name === 'main';
    if (!caller || outermost) return;
    const rises =
      (caller.registers[stackPointer]?.value ?? 0) > (registers[stackPointer]?.value ?? 0);
    if (caller.trap ? user : !rises) return;
    ({ registers, trap } = caller);
    user ||= trap?.fromUser ?? false;
    exact = trap !== undefined && !trap.wasCalled;
  }
}

/**
 * The calls that are inlined at a machine frame's address, innermost first, and then its own. Of
 * the statements that begin at one instruction, `site` can say which the frame is at.
 */
export function sourceFrames(
  frame: MachineFrame,
  architecture: Architecture,
  site?: Site,
): Frame[] {
  const { image, address } = frame;
  if (!image) return [{ ...frame, name: formatAddress(frame.pc, architecture) }];
  const innermost =
    site?.source && site.address === address
      ? site
      : siteIn(image, routinesAt(image, address).at(-1), address);
  const { routine, source } = innermost;
  const name =
    routine?.name ?? image.symbols.at(address)?.name ?? formatAddress(frame.pc, architecture);
  return withInliningCallers({ ...frame, routine, name, source });
}

/** A frame, and those of the functions into which its own was inlined. */
export function withInliningCallers(frame: Frame): Frame[] {
  const frames = [frame];
  for (let callee = frame.routine; callee?.caller; callee = callee.caller) {
    const { caller, callSite } = callee;
    frames.push({
      ...frame,
      routine: caller,
      name: caller.name,
      source: callSite,
      trap: undefined,
    });
  }
  return frames;
}

/** `site` is where the thread has stopped. */
export function stackOf(guest: Guest, thread: Thread, site?: Site): Frame[] {
  return [...machineFrames(guest, thread)].flatMap((frame, depth) =>
    sourceFrames(frame, guest.architecture, depth === 0 ? site : undefined),
  );
}

/** Undefined for a process that `allocproc` has not finished. */
export function topFrame(guest: Guest, thread: Thread): MachineFrame | undefined {
  const [top] = machineFrames(guest, thread);
  return top;
}

/** The frame of the thread's stack that an address lies in. */
export function frameHolding(
  guest: Guest,
  thread: Thread,
  address: Address,
): MachineFrame | undefined {
  const { stackPointer } = guest.architecture.registers;
  return [...machineFrames(guest, thread)].find(
    ({ registers, cfa }) =>
      address >= (addressIn(registers, stackPointer) ?? Infinity) && address < (cfa ?? 0),
  );
}

/** The trap that the thread is handling, if any. */
export function innermostTrap(guest: Guest, thread: Thread): FrameTrap | undefined {
  for (const { trap } of machineFrames(guest, thread)) if (trap) return trap;
  return undefined;
}
