import type { Trap } from '../../../machine';
import { Unsupported } from '../../../unsupported';
import { type AccessSize, TurnWord } from '../../../memory/layout';
import { not } from '../bits';
import { type X86Builder, helper } from '../builder';
import { fault, Vector } from '../fault';
import { Condition } from '../flags';
import { Repeat, type Semantics } from '../instruction';
import { Cr0, Cr4, Flag, SegmentField, segmentWord, Word } from '../state';
import {
  CONTROL_WORDS,
  debugWord,
  identify,
  readMsr,
  readTimeStamp,
  unsupportedMsr,
  writeControlRegister,
  writeDebugRegister,
} from '../system/control-registers';
import { hasIoPrivilege, interruptFlag, loadFlags } from '../system/eflags';
import { enterHandler } from '../system/gates';
import { readPort, writePort } from '../system/ports';
import { offsetOf, read, write, writeRegister, writeWordOrRegister } from './operands';
import { moveStack, peekStack } from './stack';

export function requireKernel(b: X86Builder): void {
  b.faultIf(b.privilege, Vector.GeneralProtection);
}

function requireIoPrivilege(b: X86Builder): void {
  b.faultIf(hasIoPrivilege(b) ? 0 : 1, Vector.GeneralProtection);
}

/** With interrupts off already, a second lock is about to be taken. `pushf` serves for the first. */
export const cli: Semantics = (b) => {
  requireIoPrivilege(b);
  b.preemptionPoint(() => not(b, interruptFlag(b)));
  b.set(Word.Flags, b.and(b.get(Word.Flags), ~Flag.Interrupt));
};

export const sti: Semantics = (b) => {
  requireIoPrivilege(b);
  const flags = b.get(Word.Flags);
  b.preemptionPoint(() => not(b, interruptFlag(b)));
  b.mayEnableInterrupts(not(b, b.and(flags, Flag.Interrupt)));
  b.set(Word.Flags, b.or(flags, Flag.Interrupt));
};

export const popf: Semantics = (b, { operandSize }) => {
  loadFlags(b, peekStack(b, 0, operandSize), operandSize);
  moveStack(b, operandSize);
};

const halt = helper('system', (executor) => executor.halt());

export const hlt: Semantics = (b) => {
  requireKernel(b);
  b.call(halt);
};

const reportInterrupt = helper('system', (executor, vector, next, privilege) =>
  executor.entered(softwareTrap(vector, next, privilege)),
);

function softwareTrap(vector: number, next: number, privilege: number): Trap {
  return { kind: 'software', vector, returnAddress: next >>> 0, fromUser: privilege !== 0 };
}

function interrupt(b: X86Builder, vector: number): void {
  const { next, privilege } = b;
  enterHandler(b, softwareTrap(vector, next, privilege));
  if (b.known(b.get(TurnWord.ReportsTraps))) b.call(reportInterrupt, vector, next, privilege);
}

export const int: Semantics = (b, { first }) => interrupt(b, first.value);
export const int3: Semantics = (b) => interrupt(b, Vector.Breakpoint);

export const into: Semantics = (b) => {
  if (b.known(b.condition(Condition.Overflow))) interrupt(b, Vector.Overflow);
};

const input = helper('registers', (executor, port, size) => {
  writeRegister(
    executor.interpreter,
    Word.Eax,
    size as AccessSize,
    readPort(executor, port, size as AccessSize),
  );
});
const output = helper('system', (executor, port, size, value) =>
  writePort(executor, port, size as AccessSize, value),
);

export const portIn: Semantics = (b, { first, second }) =>
  b.call(input, read(b, second), first.size);
export const portOut: Semantics = (b, { first, second }) =>
  b.call(output, read(b, first), second.size, read(b, second));

const writeControl = helper('system', writeControlRegister);
const writeDebug = helper('system', writeDebugRegister);

function withControlWord(b: X86Builder, number: number, use: (word: Word) => void): void {
  const word = CONTROL_WORDS[number];
  b.faultIf(word === undefined ? 1 : 0, Vector.InvalidOpcode);
  requireKernel(b);
  if (word !== undefined) use(word);
}

export const movFromControl: Semantics = (b, { first, second }) =>
  withControlWord(b, second.value, (word) => write(b, first, b.get(word)));

export const movToControl: Semantics = (b, { first, second }) =>
  withControlWord(b, first.value, (word) => b.call(writeControl, word, read(b, second)));

export const movFromDebug: Semantics = (b, { first, second }) => {
  requireKernel(b);
  write(b, first, b.get(debugWord(second.value)));
};

export const movToDebug: Semantics = (b, { first, second }) => {
  requireKernel(b);
  b.call(writeDebug, debugWord(first.value), read(b, second));
};

export const smsw: Semantics = (b, { first }) => writeWordOrRegister(b, first, b.get(Word.Cr0));

const STATUS_WORD = Cr0.Protected | Cr0.MonitorFpu | Cr0.EmulateFpu | Cr0.TaskSwitched;

/** It can enter protected mode but not leave it. */
export const lmsw: Semantics = (b, { first }) => {
  requireKernel(b);
  const kept = b.and(b.get(Word.Cr0), ~STATUS_WORD | Cr0.Protected);
  b.call(writeControl, Word.Cr0, b.or(kept, b.and(read(b, first), STATUS_WORD)));
};

export const clts: Semantics = (b) => {
  requireKernel(b);
  b.set(Word.Cr0, b.and(b.get(Word.Cr0), ~Cr0.TaskSwitched));
};

/** `invd` and `wbinvd`: there is no cache of memory. */
export const invalidateCache: Semantics = (b) => requireKernel(b);

const invalidatePage = helper('system', ({ mmu }, linear) => mmu.staleAccesses.invalidate(linear));

export const invlpg: Semantics = (b, { first }) => {
  requireKernel(b);
  const base = b.get(segmentWord(first.segment, SegmentField.Base));
  b.call(invalidatePage, b.add(base, offsetOf(b, first)));
};

const identification = helper('registers', identify);
const timeStamp = helper('registers', readTimeStamp);
const msrRead = helper('registers', readMsr);
const msrWrite = helper('registers', (executor) => {
  throw unsupportedMsr(executor, 'a write to');
});

export const cpuid: Semantics = (b) => b.call(identification);
export const rdtsc: Semantics = (b) => b.call(timeStamp);

export const rdmsr: Semantics = (b) => {
  requireKernel(b);
  b.call(msrRead);
};

export const wrmsr: Semantics = (b) => {
  requireKernel(b);
  b.call(msrWrite);
};

/** For an instruction that a real CPU has and we do not. */
export function lacking(what: string): Semantics {
  const stop = helper('system', () => {
    throw new Unsupported(what);
  });
  return (b) => b.call(stop);
}

const refuseSse = helper('system', ({ state }) => {
  throw state[Word.Cr4] & Cr4.SseEnabled
    ? new Unsupported('an SSE instruction')
    : fault(Vector.InvalidOpcode);
});

/** A real CPU refuses these too, until the kernel says that it saves their registers. */
export const sse: Semantics = (b) => b.call(refuseSse);

const mmx = lacking('an MMX instruction');

/** A prefix turns an MMX opcode into an SSE one. */
export const mmxOrSse: Semantics = (b, instruction) =>
  (instruction.operandSize === 2 || instruction.repeat !== Repeat.None ? sse : mmx)(b, instruction);
