/**
 * The emulator as its users see it. Addresses and register values are unsigned, and times are
 * nanoseconds of guest time.
 */

import type { StackWatch, StaleAccess, TlbPrecision } from './kernel-checks';
import type { CodeRange, TraceBatch, TraceOptions } from './kernel-trace';
import { Page } from './memory/layout';

/** A virtual or physical address. A number holds 53 bits, and Sv39, the widest paging, has 39. */
export type Address = number;

export const PAGE_BYTES: number = Page.Bytes;
export const MEGABYTE = 1024 * 1024;
export const DEFAULT_RAM_MEGABYTES = 512;
/** A kernel is loaded above the first megabyte. */
export const MIN_RAM_MEGABYTES = 2;
/** RAM and the emulator's own tables must fit in 2 GB, so that no host address is negative. */
export const MAX_RAM_MEGABYTES = 1920;
export const MAX_CPUS = 8;

/** Thrown for a machine whose memory the host will not give. */
export class HostMemoryError extends Error {}

export type InstructionSet = 'x86';

export type Engine = 'jit' | 'interpreter';

export interface MachineOptions {
  /** The first is the boot disk. The guest writes into these very arrays. */
  readonly disks: readonly Uint8Array[];
  readonly cpus: number;
  /** Default `DEFAULT_RAM_MEGABYTES`. */
  readonly ramMegabytes?: number;
  /** Decides how the CPUs interleave. Default 0. */
  readonly seed?: number;
  /** Makes CPUs stall and the disk take its time, as the seed decides, to bring out races. */
  readonly jitter?: boolean;
  /** Default `jit`. */
  readonly engine?: Engine;
  readonly jit?: JitTuning;
}

/**
 * The last place at which a thread could be interrupted before it gave up its CPU. A wakeup can be
 * lost there, so it is worth a run with `seedAimedAt` it.
 */
export interface BlockingSite {
  readonly site: number;
  readonly visits: number;
}

/** None of this changes the run. Tests use it to reach rare paths quickly. */
export interface JitTuning {
  /** How hot code must be to be compiled. At 1, it is compiled the second time it is jumped to. */
  readonly threshold?: number;
  /** How often a form of instruction must be interpreted to get a handler. */
  readonly handlerThreshold?: number;
  /** The code cache is emptied when it would hold more pages or regions than these. At least 2. */
  readonly codePages?: number;
  readonly regions?: number;
}

/** How many steps ran in WebAssembly since power-on. Restoring a checkpoint takes none back. */
export interface EngineStatistics {
  /** The steps of hot code, which was compiled a region at a time. */
  readonly regionSteps: number;
  /** The steps of warm code, which ran one handler for each instruction. */
  readonly handlerSteps: number;
}

export interface Machine {
  readonly instructionSet: InstructionSet;
  readonly cpus: readonly Cpu[];
  readonly ramBytes: number;
  /** The CPU whose turn it is, or was last. */
  readonly currentCpu: Cpu;
  /** The running CPU's clock. During a round, the CPUs' clocks are up to a turn apart. */
  readonly now: number;
  /**
   * Steps taken by all CPUs together: instructions, and entries into interrupt or exception
   * handlers. It names a moment of the run exactly.
   */
  readonly position: number;
  /** Every CPU is halted, or in an idle loop, and no input or answer from a disk is on its way. */
  readonly idle: boolean;
  /** Those that the run has come by so far. Empty without jitter. */
  readonly blockingSites: readonly BlockingSite[];
  /**
   * This is all that can tell the engines apart, and so it is how a test knows that the JIT ran.
   */
  readonly statistics: EngineStatistics;

  /** Runs until a limit is reached or something stops it. Where a run is cut changes nothing. */
  run(limits: RunLimits): Stop;
  /** For hooks: makes `run` return `requested` once the current step is complete. */
  requestStop(): void;

  /** A copy. What lies beyond RAM reads as 0xff. */
  readPhysical(address: Address, length: number): Uint8Array;
  writePhysical(address: Address, bytes: Uint8Array): void;

  /** Undefined on a board whose only console is the serial port. It has no keyboard either. */
  readonly textScreen: Screen | undefined;
  readonly input: Input;
  readonly hooks: Hooks;
  /**
   * From now on, and for every listener, leaves this code's accesses out of the trace, unless they
   * are atomic. It replaces the last call's ranges.
   */
  omitFromTrace(code: readonly CodeRange[]): void;

  /** Copies only what has changed since the last checkpoint. Not for use inside a hook. */
  checkpoint(): Checkpoint;
  /** Running on from here replays the logged input, until `input.discardFuture`. */
  restore(checkpoint: Checkpoint): void;
  /** The memory that these checkpoints hold between them. */
  retainedBytes(checkpoints: readonly Checkpoint[]): number;
}

export interface RunLimits {
  /** Stop at the end of the first round of turns that reaches this time. */
  readonly time?: number;
  /** Stop at exactly this position, straight after the step that reaches it. */
  readonly position?: number;
  /** Stop once this CPU has taken one step. The others take their turns meanwhile. */
  readonly stepCpu?: number;
  /**
   * Asked now and then while steps are slow, as in code that keeps rewriting itself. True gives
   * `time` early, so that the caller can stay responsive.
   */
  readonly isOverdue?: () => boolean;
}

export type Stop =
  | { readonly reason: 'time' | 'position' | 'requested' | 'power-off' }
  | { readonly reason: 'step' | 'breakpoint' | 'watchpoint'; readonly cpu: Cpu }
  // After these two the CPU is at the instruction that began the trouble, and running again repeats
  // the stop. A triple fault is a trap for which no handler could be reached.
  | { readonly reason: 'triple-fault'; readonly cpu: Cpu; readonly faults: readonly Trap[] }
  | { readonly reason: 'unsupported'; readonly cpu: Cpu; readonly what: string };

/** A CPU is `waiting` while it is in an idle loop, which the machine skips rather than runs. */
export type Activity = 'unstarted' | 'running' | 'waiting' | 'halted';

export interface Cpu {
  /** The number by which the guest knows it too. */
  readonly index: number;
  readonly activity: Activity;
  /** The virtual address of its next instruction, with the base of any segment added. */
  readonly programCounter: Address;
  /** Whether it runs with less than the kernel's privilege. */
  readonly userMode: boolean;
  readonly interruptsEnabled: boolean;
  /** The physical address of the top-level page table in use, or undefined while paging is off. */
  readonly pageTable: Address | undefined;
  /** Takes the manual's names in lower case, and throws a `RangeError` for any other. */
  readRegister(name: string): bigint;
  /** Also throws a `RangeError` for a register that a debugger may not change. */
  writeRegister(name: string, value: bigint): void;
  /** Virtual to physical, leaving no trace. Undefined where nothing is mapped. */
  translate(address: Address, pageTable?: Address): Address | undefined;
  /** As `translate`, with how the answer was reached. */
  walkPageTable(address: Address, pageTable?: Address): PageWalk;
}

export interface PageWalk {
  /** Where in physical memory each entry that was read lies, from the top level down. */
  readonly entries: readonly { readonly address: Address; readonly length: number }[];
  /** Undefined where nothing is mapped. */
  readonly physical: Address | undefined;
  readonly user: boolean;
  readonly writable: boolean;
}

/** An entry into a handler, or a failed attempt at one. */
export interface Trap {
  readonly kind: 'exception' | 'software' | 'external';
  readonly vector: number;
  /** What the CPU tells the handler besides the vector, if anything. */
  readonly errorCode?: number;
  /** The address that a page fault was about. */
  readonly address?: Address;
  /** Where the handler would return to. */
  readonly returnAddress: Address;
  /** Whether the code that it interrupted ran in user mode. */
  readonly fromUser: boolean;
}

export type Unsubscribe = () => void;

export interface Breakpoint {
  /** A virtual address, as in `Cpu.programCounter`. It applies in every address space. */
  readonly address: Address;
  /** The bytes expected there. Other programs' instructions at this address then run unhindered. */
  readonly code?: Uint8Array;
  /**
   * Called once before each execution. True stops the run, and the next `run` goes on from there
   * without calling it again.
   */
  onHit(cpu: Cpu): boolean;
}

export interface Watchpoint {
  /** A physical address. */
  readonly address: Address;
  readonly length: number;
  readonly access: 'read' | 'write' | 'any';
  /** Called once the step that made the access is complete. True stops the run. */
  onHit(cpu: Cpu, access: WatchedAccess): boolean;
}

export interface WatchedAccess {
  readonly address: Address;
  readonly length: number;
  readonly write: boolean;
  /** The address of the instruction that made the access. */
  readonly programCounter: Address;
}

/** Hooks only observe: the run is the same with them and without. */
export interface Hooks {
  addBreakpoint(breakpoint: Breakpoint): Unsubscribe;
  addWatchpoint(watchpoint: Watchpoint): Unsubscribe;
  /** Called with the CPU at the first instruction of the handler. */
  onTrap(listener: (cpu: Cpu, trap: Trap) => void): Unsubscribe;
  /** As `onTrap`, for exceptions alone, and so at no cost to system calls and interrupts. */
  onException(listener: (cpu: Cpu, trap: Trap) => void): Unsubscribe;
  /** Called once the step that made the access is complete, or has entered a fault's handler. */
  onStaleAccess(listener: (access: StaleAccess) => void, precision: TlbPrecision): Unsubscribe;
  /** Of several watches, all hear of overflows and the oldest is asked the questions. */
  watchStacks(watch: StackWatch): Unsubscribe;
  /** Called between rounds of turns: at least every 10 ms, and as soon as the machine is idle. */
  onRound(listener: () => void): Unsubscribe;
  onSerialOutput(listener: (byte: number) => void): Unsubscribe;
  /** Called once a sector in one of `MachineOptions.disks` holds its new bytes. */
  onDiskWrite(listener: (disk: number, sector: number) => void): Unsubscribe;
  /**
   * Called between steps with what the kernel has done since the last call. The machine is then at
   * the batch's end, which may be anywhere. No breakpoint, watchpoint, trap or round is reported,
   * and `run` does not return, while a record of an earlier step is still to come.
   */
  onTrace(listener: (batch: TraceBatch) => void, options?: TraceOptions): Unsubscribe;
}

export interface Screen {
  /** 80 × 25 cells, row by row: a code page 437 character, with its colours in the high byte. */
  readonly cells: Uint16Array;
  /** An index into `cells`. The guest can put it beyond them. */
  readonly cursor: number;
  readonly cursorVisible: boolean;
  /** Called on each write to either cursor register, even of the value that it had. */
  onCursorWrite(listener: (half: 'high' | 'low') => void): Unsubscribe;
  /** Called before each write to the top left cell, which is how a scroll or a clear begins. */
  onFirstCellWrite(listener: () => void): Unsubscribe;
}

export type InputDevice = 'keyboard' | 'serial';

/** Input is logged, and reaches its device at the end of the current round. */
export interface Input {
  /** Set 1 scan codes, or bytes for the serial port. Discards logged input that lies ahead. */
  send(device: InputDevice, bytes: readonly number[]): void;
  /** Bytes sent that the guest has not yet read from the device. */
  pending(device: InputDevice): number;
  /** Forgets logged input that lies ahead, as is needed after changing the past. */
  discardFuture(): void;
}

export interface Checkpoint {
  readonly now: number;
  readonly position: number;
}
