/** How xv6 numbers its traps, and what vectors.S and `alltraps` leave on the stack. */

import { type Address, asX86, type Cpu, type Trap } from '../../../emulator';
import { addressIn, type FrameRegisters, type Memory, readUnsigned } from '../../arch';
import { argumentOffset } from '../../arch/x86/calls';
import { exceptionName, FIRST_INTERRUPT, USER_ESP_OFFSET } from '../../arch/x86/exceptions';
import { Reg, WORD_BYTES } from '../../arch/x86/registers';
import { type InterruptReturn, unwindBySimulation } from '../../arch/x86/simulation';
import type { FrameTrap, TrappedCaller } from '../port/port';

/** T_SYSCALL. Kernels that add an `int` of their own choose a higher vector. */
const SYSTEM_CALL_VECTOR = 64;
const INT_OPCODE = 0xcd;
/** By IRQ, which is a vector's offset from the first interrupt's. */
const DEVICES: Partial<Record<number, string>> = {
  0: 'timer',
  1: 'keyboard',
  4: 'serial port',
  14: 'disk',
  15: 'disk',
};

export function trapName(vector: number): string {
  const device = DEVICES[vector - FIRST_INTERRUPT];
  return exceptionName(vector) ?? (device ? `${device} interrupt` : `interrupt ${vector}`);
}

/** The vector of the `int` instruction that ends at `pc`, if one does. */
function intBefore(pc: Address, memory: Memory): number | undefined {
  const bytes = memory.read(pc - 2, 2);
  return bytes?.[0] === INT_OPCODE ? bytes[1] : undefined;
}

/** Below the return address is an error code, if only a 0, and below that the vector. */
function classify(exit: InterruptReturn, pc: Address, memory: Memory): FrameTrap {
  const { fromUser, dropped, droppedEarlier } = exit;
  const [errorCode, vector] = dropped.map((word) => Number(word ?? 0));
  // A trap at the `iret` itself pushes EFLAGS, which are never 0, over the error code.
  const overwritten = droppedEarlier && errorCode !== 0;
  const int = intBefore(pc, memory);
  const wasCalled = int !== undefined && (overwritten ? int >= SYSTEM_CALL_VECTOR : int === vector);
  const plain = (kind: 'system call' | 'start of the process' | 'trap'): FrameTrap => ({
    kind,
    name: kind,
    fromUser,
    wasCalled,
  });

  if (wasCalled) return plain('system call');
  if (overwritten) return plain('trap');
  // `userinit` makes up a trap frame of zeroes, and `exec` points its own at the new program.
  if (fromUser && vector === 0 && pc === 0) return plain('start of the process');
  if (fromUser && vector >= SYSTEM_CALL_VECTOR) return plain('system call');
  const common = { name: trapName(vector), fromUser, wasCalled };
  return vector < FIRST_INTERRUPT
    ? { ...common, kind: 'exception', vector, errorCode }
    : { ...common, kind: 'interrupt', isTimer: DEVICES[vector - FIRST_INTERRUPT] === 'timer' };
}

/** Simulation needs to know nothing of `struct trapframe`, so a kernel is free to change that. */
export function unwindAssembly(
  start: FrameRegisters,
  memory: Memory,
  end?: Address,
): TrappedCaller | undefined {
  const caller = unwindBySimulation(start, memory, end);
  if (!caller?.interruptReturn) return caller;
  const { registers, interruptReturn } = caller;
  return { registers, trap: classify(interruptReturn, addressIn(registers, Reg.eip) ?? 0, memory) };
}

export function systemCallNumber(cpu: Cpu, { vector, fromUser }: Trap): number | undefined {
  return vector === SYSTEM_CALL_VECTOR && fromUser ? asX86(cpu).get('eax') : undefined;
}

export function systemCallNumberIn(registers: FrameRegisters): number | undefined {
  return addressIn(registers, Reg.eax);
}

/** The stub that made the call has left the user's stack as it was at its own first instruction. */
export function systemCallArgument(cpu: Cpu, memory: Memory, index: number): number | undefined {
  const userEsp = readUnsigned(memory, asX86(cpu).get('esp') + USER_ESP_OFFSET, WORD_BYTES);
  if (userEsp === undefined) return undefined;
  const word = readUnsigned(memory, userEsp + argumentOffset(index), WORD_BYTES);
  return word === undefined ? undefined : word | 0;
}
