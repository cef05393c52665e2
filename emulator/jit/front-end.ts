import { Unsupported } from '../unsupported';
import type { DecodedInstruction } from './cache/code-page';
import type { HandlerForm } from './handlers/form';
import type { InstructionIr } from './instruction-ir';
import type { StateLayout } from './state-layout';
import type { Assembler } from './wasm/assembler';

/**
 * All that the JIT asks of an instruction set, whose decoded instructions have the type `I`.
 *
 * The front end runs an instruction's description on its own extension of `InstructionIr` for a
 * region, or of `HandlerBuilder` for a handler. The JIT does the rest: it finds hot code, forms
 * regions, counts steps, looks in the TLB, writes WebAssembly and throws it away again.
 */
export interface FrontEnd<I extends DecodedInstruction> {
  readonly layout: StateLayout;

  /** Whether the CPU is in a mode whose code can be compiled. */
  canCompile(state: Int32Array): boolean;
  /** Whether something that was thrown is an exception in the guest. */
  isFault(error: unknown): error is Error;

  /**
   * Writes down what an instruction does, given the answers to its calls of `known`. Returns
   * undefined to leave it to the interpreter, and may throw the fault that it would raise.
   */
  translate(
    instruction: I,
    address: number,
    user: boolean,
    knownValues: readonly number[],
  ): InstructionIr | undefined;

  /**
   * Packs into 29 bits what a description may decide by without `HandlerForm.read`, such as the
   * sizes of the operands. Instructions share a handler only if they agree on it.
   */
  signatureOf(instruction: I, address: number): number;
  /**
   * Writes the handler for a form whose example is at this address. It throws as `HandlerBuilder`
   * and the description do.
   */
  emitHandler(form: HandlerForm<I>, user: boolean, address: number): Assembler;
  /** Gives what a handler finds in the instruction's operand slots, of which there are six. */
  operandSlotsOf(instruction: I): readonly number[];

  /** Writes any functions that its `Intrinsic`s call. They are `Service.FrontEnd` onwards. */
  emitServices(): readonly Assembler[];
}

/** Lets through only the errors that the guest caused. Any other is a bug of the emulator's. */
export function rethrowHostError<I extends DecodedInstruction>(
  frontEnd: FrontEnd<I>,
  error: unknown,
): asserts error is Error {
  if (!frontEnd.isFault(error) && !(error instanceof Unsupported)) throw error;
}
