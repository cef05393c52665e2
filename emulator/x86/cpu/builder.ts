import type { CpuHelper, InstructionBuilder, Value32 } from '../../jit/builder';
import type { Trap } from '../../machine';
import type { Executor } from '../../run/executor';
import type { X86Buses } from '../board-contract';
import type { AccessSize, TurnWord } from '../../memory/layout';
import type { Tracing } from '../../memory/trace-buffer';
import type { Vector } from './fault';
import type { Operand } from './operand';
import type { Segment, Word } from './state';

/** What x86 instructions are described against. It adds rings, segments and the lazy flags. */
export interface X86Builder extends InstructionBuilder {
  readonly privilege: number;
  readonly stackSize: 2 | 4;
  /** What this instruction adds to the kernel's trace; see tracing.ts. */
  readonly tracing: Tracing;

  /** Gives `operand.value`, in a way that lets one handler serve for any value. */
  immediate(operand: Operand): Value32;

  get(word: Word | TurnWord): Value32;
  set(word: Word, value: Value32): void;
  /** These two read the flags as the instruction found them, so they come before it sets any. */
  condition(code: number): Value32;
  arithmeticFlags(): Value32;

  /**
   * These check the segment's limit, and have the rights of the current ring. Loads zero-extend.
   */
  load(segment: Segment, offset: Value32, size: AccessSize): Value32;
  store(segment: Segment, offset: Value32, size: AccessSize, value: Value32): void;
  /** Faults as a write would before it calls `change`, which may therefore `set`. */
  modify(
    segment: Segment,
    offset: Value32,
    size: AccessSize,
    change: (old: Value32) => Value32,
    atomic?: boolean,
  ): void;

  /** These take a linear address, and are how the CPU itself reaches its tables. */
  loadAsKernel(address: Value32, size: AccessSize): Value32;
  storeAsKernel(address: Value32, size: AccessSize, value: Value32): void;

  /** Adds a record to the kernel's trace. It comes after the instruction's last access and check. */
  traceEvent(header: number, address: Value32, value: Value32, oldValue: Value32): void;

  faultIf(condition: Value32, vector: Vector): void;
  /** If `delayed` is not zero, the next instruction still runs before any interrupt. */
  mayEnableInterrupts(delayed: Value32): void;
  /**
   * Unless `condition` is zero, jitter may stall the CPU after this instruction. Compiled code bails
   * out, so this comes before any store. Without jitter, nothing is compiled for it.
   */
  preemptionPoint(condition: () => Value32): void;
  call(helper: Helper, a?: Value32, b?: Value32, c?: Value32): void;
}

/** The interpreter, through which a helper can act at once. Its values are all numbers. */
interface DirectBuilder extends X86Builder {
  load(segment: Segment, offset: number, size: AccessSize): number;
  /** Called between instructions. It throws a `Fault` if the handler cannot be reached. */
  enterHandler(trap: Trap): void;
}

/** The executor, as a helper sees it. */
export interface HelperContext extends Executor {
  readonly interpreter: DirectBuilder;
  readonly board: X86Buses;
  /** Whether accesses to memory have only a user program's rights. */
  readonly user: boolean;
  /** The linear address of an access. It faults if the segment does not allow the access. */
  linear(segment: Segment, offset: number, size: number, write: boolean): number;
}

export type Helper = CpuHelper<HelperContext>;

export function helper(touches: Helper['touches'], run: Helper['run']): Helper {
  return { touches, run };
}
