import { LOCAL_APIC_BASE } from '../../board-contract';
import { TraceKind } from '../../../kernel-trace';
import { Page } from '../../../memory/layout';
import { Unsupported } from '../../../unsupported';
import type { HelperContext } from '../builder';
import { fault, Vector } from '../fault';
import { Cr0, Cr4, Word } from '../state';

/** The control registers, by the number that an instruction gives them. */
export const CONTROL_WORDS: readonly (Word | undefined)[] = [
  Word.Cr0,
  undefined,
  Word.Cr2,
  Word.Cr3,
  Word.Cr4,
];

const DEFINED_CR0 = 0xe005003f | 0;
const DEFINED_CR4 = 0x7ff;

export function writeControlRegister(executor: HelperContext, word: Word, value: number): void {
  if (word === Word.Cr0) {
    if (value & Cr0.Paging && (value & Cr0.Protected) === 0) throw fault(Vector.GeneralProtection);
    value = (value & DEFINED_CR0) | Cr0.ExtensionType;
  } else if (word === Word.Cr4) {
    if (value & ~DEFINED_CR4) throw fault(Vector.GeneralProtection);
    if (value & Cr4.PhysicalAddressExtension) throw new Unsupported('PAE paging');
  } else if (word === Word.Cr3 && executor.trace.isOn) {
    executor.trace.append(TraceKind.PageTableSwitch, value & ~Page.OffsetMask, 0);
  }
  const { physicalPages, staleAccesses } = executor.mmu;
  if (word === Word.Cr3) staleAccesses.rootLoaded(value >>> Page.Shift, executor.position);
  // Our own TLB is never stale, so loading CR3 with the value that it has leaves nothing to do.
  if (executor.state[word] === value) return;
  const { space } = executor;
  executor.state[word] = value;
  if (word === Word.Cr3) physicalPages.switchSpace(space, executor.space);
  else if (word !== Word.Cr2) {
    // Not every bit of CR0 and CR4 must empty a real TLB, but any may.
    staleAccesses.tlb.empty(executor.position);
    physicalPages.flush();
  }
}

/** DR4 and DR5 are other names of DR6 and DR7. */
export function debugWord(number: number): Word {
  return Word.DebugRegisters + (number >= 4 ? number | 2 : number);
}

export function writeDebugRegister(executor: HelperContext, word: Word, value: number): void {
  if (word === debugWord(7) && value & 0xff) throw new Unsupported('a hardware breakpoint (DR7)');
  executor.state[word] = value;
}

const enum Feature {
  Fpu = 1 << 0,
  LargePages = 1 << 3,
  TimeStamp = 1 << 4,
  ModelSpecificRegisters = 1 << 5,
  CompareExchange8 = 1 << 8,
  Apic = 1 << 9,
  GlobalPages = 1 << 13,
  ConditionalMove = 1 << 15,
  All = Fpu |
    LargePages |
    TimeStamp |
    ModelSpecificRegisters |
    CompareExchange8 |
    Apic |
    GlobalPages |
    ConditionalMove,
}

const VENDOR = 'xv6Workbench';
const PENTIUM_PRO = 0x611;

function vendorWord(index: number): number {
  return [3, 2, 1, 0].reduce((word, byte) => (word << 8) | VENDOR.charCodeAt(index * 4 + byte), 0);
}

export function identify(executor: HelperContext): void {
  const { state } = executor;
  const answer =
    state[Word.Eax] === 0
      ? [1, vendorWord(0), vendorWord(2), vendorWord(1)]
      : [PENTIUM_PRO, executor.index << 24, 0, Feature.All];
  [state[Word.Eax], state[Word.Ebx], state[Word.Ecx], state[Word.Edx]] = answer;
}

function answerWith(state: Int32Array, value: number): void {
  state[Word.Eax] = value;
  state[Word.Edx] = Math.floor(value / 2 ** 32);
}

export function readTimeStamp(executor: HelperContext): void {
  const { state } = executor;
  if (state[Word.Cr4] & Cr4.TimeStampDisable && state[Word.Privilege] > 0)
    throw fault(Vector.GeneralProtection);
  executor.busy = true;
  answerWith(state, executor.now);
}

const enum Msr {
  TimeStamp = 0x10,
  ApicBase = 0x1b,
  ApicEnabled = 1 << 11,
  BootProcessor = 1 << 8,
}

export function unsupportedMsr({ state }: HelperContext, verb: string): Error {
  return new Unsupported(
    `${verb} model-specific register 0x${(state[Word.Ecx] >>> 0).toString(16)}`,
  );
}

export function readMsr(executor: HelperContext): void {
  const { state } = executor;
  if (state[Word.Ecx] === Msr.TimeStamp) readTimeStamp(executor);
  else if (state[Word.Ecx] !== Msr.ApicBase) throw unsupportedMsr(executor, 'a read of');
  else
    answerWith(
      state,
      LOCAL_APIC_BASE + Msr.ApicEnabled + (executor.index === 0 ? Msr.BootProcessor : 0),
    );
}
