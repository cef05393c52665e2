import type { Cpu } from '../../emulator/machine';
import {
  AT_ENTRY,
  BY_FRAME_POINTER,
  type Caller,
  decode,
  hex,
  type Image,
  type Memory,
  type Place,
  Reg,
  REGISTER_NAMES,
  type Registers,
  routinesAt,
  savedAt,
  type Site,
  siteIn,
  type SourceLine,
  type TrapRecord,
  unwindByRules,
  unwindBySimulation,
} from '../symbols';
import { type Guest, programCounter } from './guest';
import type { Thread } from './threads';

/** A one-page stack holds at most 512 frames. The limit is for stacks that have been overwritten. */
const MAX_FRAMES = 1024;
const FIRST_INTERRUPT = 32;
const FIRST_FREE_VECTOR = 64;
const INT_OPCODE = 0xcd;
const CALL_LENGTHS = [2, 3, 4, 5, 6, 7];

/** The kind is just `trap` if the vector is no longer known. */
export type FrameTrap = TrapRecord &
  (
    | { readonly kind: 'exception' | 'interrupt'; readonly vector: number }
    | { readonly kind: 'system call' | 'start of the process' | 'trap' }
  );

/** Whether the trap is the interrupt with which xv6 ends a time slice. */
export function isTimerInterrupt(trap: FrameTrap | undefined): boolean {
  return trap?.vector === FIRST_INTERRUPT;
}

/** A function's activation on the stack. `address` is where to look it up: for a caller, its call. */
export interface MachineFrame extends Place {
  /** The linear address at which it goes on. */
  readonly pc: number;
  readonly registers: Registers;
  readonly user: boolean;
  /** The canonical frame address, which tells this activation from others of its function. */
  readonly cfa?: number;
  /** Set if it was a trap that left this frame. */
  readonly trap?: FrameTrap;
}

/** A frame as the source has it. Inlined calls share their machine frame's registers. */
export interface Frame extends MachineFrame {
  readonly name: string;
  readonly source?: SourceLine;
}

function liveRegisters(cpu: Cpu): Registers {
  return REGISTER_NAMES.map((name) => ({
    value: name === 'eip' ? programCounter(cpu) : cpu.get(name),
    home: 'cpu',
  }));
}

/** As they will be once `swtch` has returned to the thread. */
function savedRegisters(guest: Guest, thread: Thread, memory: Memory): Registers {
  const table = guest.processes;
  const context = thread.home ? table?.schedulerContext(thread.home) : thread.process?.context;
  if (!table || !context) return [];
  const { contextRegisters, contextSize } = table.layout;
  return REGISTER_NAMES.map((_, register) => {
    const offset = contextRegisters.get(register);
    if (offset !== undefined) return savedAt(memory, context + offset);
    return register === Reg.esp ? { value: context + contextSize } : undefined;
  });
}

/** Whether the instruction before `pc` is the `int` that made this trap. */
function followsInt({ vector }: TrapRecord, pc: number, memory: Memory): boolean {
  const bytes = memory.read(pc - 2, 2);
  if (bytes?.[0] !== INT_OPCODE) return false;
  return vector === undefined ? bytes[1] >= FIRST_FREE_VECTOR : bytes[1] === vector;
}

function followsCall(pc: number, memory: Memory): boolean {
  return CALL_LENGTHS.some((length) => {
    const instruction = decode(memory.read(pc - length, length) ?? new Uint8Array(), pc - length);
    return instruction?.kind === 'call' && instruction.next === pc;
  });
}

function classify(trap: TrapRecord, pc: number, memory: Memory): FrameTrap {
  if (followsInt(trap, pc, memory)) return { ...trap, kind: 'system call' };
  if (trap.vector === undefined) return { ...trap, kind: 'trap' };
  // `userinit` makes up a trap frame of zeroes, and `exec` points its own at the new program.
  if (trap.fromUser && trap.vector + pc === 0) return { ...trap, kind: 'start of the process' };
  const fromExec = trap.fromUser && trap.vector >= FIRST_FREE_VECTOR;
  if (fromExec) return { ...trap, kind: 'system call' };
  return { ...trap, kind: trap.vector < FIRST_INTERRUPT ? 'exception' : 'interrupt' };
}

function unwind(frame: MachineFrame, memory: Memory, lost: boolean): Caller | undefined {
  const { image, address, registers } = frame;
  if (lost) {
    // A call through a bad pointer has pushed its return address. A bad return has left none.
    const caller = unwindByRules(AT_ENTRY, registers, memory);
    return followsCall(caller?.registers[Reg.eip]?.value ?? 0, memory) ? caller : undefined;
  }
  const symbol = image?.symbols.at(address);
  const simulate = (): Caller | undefined =>
    unwindBySimulation(registers, memory, symbol?.size ? symbol.end : undefined);
  const stated = image?.statedRulesAt(address);
  // Trap entry code says that it has no caller, for the sake of debuggers that cannot go on.
  if (stated?.registers.get(Reg.eip)?.kind === 'undefined') return simulate();
  if (stated) return unwindByRules(stated, registers, memory);

  const simulated = simulate();
  if (simulated?.trap) return simulated;
  const derived = image?.derivedRulesAt(address);
  if (symbol && !derived) return simulated;
  return unwindByRules(derived ?? BY_FRAME_POINTER, registers, memory);
}

/** A thread's frames, from the innermost, through traps and into its user program. Needs no DWARF. */
export function* machineFrames(guest: Guest, thread: Thread): Generator<MachineFrame> {
  const { cpu } = thread;
  const memory = guest.spaceOf(thread);
  let registers = cpu ? liveRegisters(cpu) : savedRegisters(guest, thread, memory);
  let user = cpu !== undefined && cpu.privilege !== 0;
  let trap: FrameTrap | undefined;
  let program: { image?: Image } | undefined;
  /** Whether `pc` is the next instruction to run, as opposed to a return address. */
  let exact = cpu !== undefined;

  for (let count = 0; count < MAX_FRAMES; count++) {
    const pc = registers[Reg.eip]?.value;
    if (pc === undefined) return;
    if (user) program ??= { image: guest.programOf(thread) };
    const own = program?.image?.hasCodeAt(pc) ? { image: program.image, address: pc } : undefined;
    const code = user ? own : guest.symbols.privilegedCodeAt(pc);
    const symbolsKnown = (user ? program?.image : guest.symbols.kernel) !== undefined;
    const lost = !code && (symbolsKnown || !memory.read(pc, 1));
    if (!exact && count > 0 && (lost || pc === 0)) return;

    // A new process "returns" to the very start of forkret, which follows no call.
    const symbol = code?.image.symbols.at(code.address);
    const atStart = count === 0 && symbol?.start === code?.address;
    const back = exact || atStart ? 0 : 1;
    const frame = { ...code, address: (code?.address ?? pc) - back, pc, registers, user, trap };
    const caller = cpu?.codeBits === 16 ? undefined : unwind(frame, memory, lost);
    yield { ...frame, cfa: caller?.cfa };

    const outermost = code?.image.symbols.at(frame.address)?.name === 'main';
    const rises = (caller?.registers[Reg.esp]?.value ?? 0) > (registers[Reg.esp]?.value ?? 0);
    if (!caller || outermost || (caller.trap ? user : !rises)) return;
    registers = caller.registers;
    const resumesAt = registers[Reg.eip]?.value ?? 0;
    trap = caller.trap && classify(caller.trap, resumesAt, memory);
    user ||= trap?.fromUser ?? false;
    exact = trap !== undefined && !followsInt(trap, resumesAt, memory);
  }
}

/** Of the statements that begin at one instruction, `site` can say which the frame is at. */
function framesAt(frame: MachineFrame, site?: Site): Frame[] {
  const { image, address } = frame;
  if (!image) return [{ ...frame, name: hex(frame.pc, 8) }];
  const innermost =
    site?.source && site.address === address
      ? site
      : siteIn(image, routinesAt(image, address).at(-1), address);
  const { routine, source } = innermost;
  const name = routine?.name ?? image.symbols.at(address)?.name ?? hex(frame.pc, 8);
  const frames: Frame[] = [{ ...frame, routine, name, source }];
  for (let callee = routine; callee?.caller; callee = callee.caller) {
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

/** The calls that are inlined at a machine frame's address, innermost first, and then its own. */
export function sourceFrames(frame: MachineFrame): Frame[] {
  return framesAt(frame);
}

/** `site` is where the thread has stopped. */
export function stackOf(guest: Guest, thread: Thread, site?: Site): Frame[] {
  return [...machineFrames(guest, thread)].flatMap((frame, depth) =>
    framesAt(frame, depth === 0 ? site : undefined),
  );
}

/** Undefined for a process that `allocproc` has not finished. */
export function topFrame(guest: Guest, thread: Thread): MachineFrame | undefined {
  const [top] = machineFrames(guest, thread);
  return top;
}

/** The trap that the thread is handling, if any. */
export function innermostTrap(guest: Guest, thread: Thread): FrameTrap | undefined {
  for (const { trap } of machineFrames(guest, thread)) if (trap) return trap;
  return undefined;
}
