/** Where our outcome need not be QEMU's: the manual leaves it open, or QEMU departs from it. */

import { Flag } from '../../../emulator/x86/cpu/state';
import { Page } from '../../../emulator/memory/layout';
import type { Leniency } from './compare';
import { Prefix } from './encode';
import { type Sample, TRANSCENDENTAL } from './generate';
import { type Field, REGISTERS, type State, X87_BYTES } from './layout';

const INVALID_OPCODE = 6;
const GENERAL_PROTECTION = 13;
const PAGE_FAULT = 14;
const USER_ACCESS = 4;
const WRITE_ACCESS = 2;
const PRESENT_PAGE = 1;
const RESUME_FLAG = 1 << 16;

const STATUS_OFFSET = 4;
const DENORMAL_OPERAND = 0x02;
const INEXACT = 0x20;
const EXCEPTIONS = 0x3f;
const C1 = 0x200;
const C2 = 0x400;
const CONDITIONS = 0x4700;
/** "Error summary" and "busy", which follow from an unmasked exception. */
const PENDING = 0x8080;
const ST0_OFFSET = X87_BYTES - 80;

const statusOf = ({ x87 }: State): number => x87?.readUInt16LE(STATUS_OFFSET) ?? 0;

function shiftCount({ row, bytes }: Sample, before: State): number {
  const source = row.operands[row.operands.length - 1];
  return (
    (source === '1' ? 1 : source === 'CL' ? (before.words.ecx ?? 0) : bytes[bytes.length - 1]) & 31
  );
}

export const allowForQemu: Leniency = (sample, before, ours, theirs) => {
  const { row, bytes, prefixes } = sample;
  const is = (mnemonics: string): boolean => mnemonics.split(' ').includes(row.mnemonic);
  const ignore = (fields: readonly Field[], bits = -1): void => {
    for (const { words } of [ours, theirs])
      for (const field of fields) words[field] = (words[field] ?? 0) & ~bits;
  };
  const ignoreResult = (): void => {
    ignore([...REGISTERS, 'eflags']);
    ours.memory.set(theirs.memory);
  };

  let undefinedFlags = row.undefinedFlags ?? 0;
  if (is('rol ror rcl rcr shl sal shr sar shld shrd')) {
    const count = shiftCount(sample, before);
    if (count <= 1) undefinedFlags &= count === 0 ? 0 : ~Flag.Overflow;
    if (is('shld shrd') && prefixes.includes(Prefix.operandSize) && count > 16) ignoreResult();
  }
  ignore(['eflags'], undefinedFlags | RESUME_FLAG);
  if (is('cpuid rdtsc')) ignore(['eax', 'ebx', 'ecx', 'edx']);
  // QEMU sign-extends the number of bytes to release.
  if (is('ret lret') && row.operands.length > 0 && bytes[bytes.length - 1] >= 0x80)
    ignore(['esp'], ~0xffff);

  const ignoreAll = (): void => {
    Object.assign(ours.words, theirs.words);
    ours.memory.set(theirs.memory);
    if (ours.x87 && theirs.x87) ours.x87.set(theirs.x87);
  };
  // QEMU checks the privilege first: of a control register that does not exist, or of no transfer at all.
  const doesNothing = is('insb ins outsb outs') && ((before.words.ecx ?? 0) & 0xffff) === 0;
  const refused = theirs.words.vector === GENERAL_PROTECTION;
  if (
    refused &&
    (doesNothing || (row.operands.includes('Rd') && ours.words.vector === INVALID_OPCODE))
  )
    ignoreAll();
  // With a register as its operand, a prefetch does nothing on real processors.
  if (row.mnemonic === 'nop' && bytes.includes(0x18) && theirs.words.vector === INVALID_OPCODE)
    ignoreAll();
  // The manual clears these flags, and QEMU keeps them.
  if (is('fcomi fcomip fucomi fucomip'))
    ignore(['eflags'], Flag.Overflow | Flag.Sign | Flag.Adjust);
  // A remainder may be left partial. Ours never is.
  if (is('fprem fprem1') && statusOf(theirs) & C2) ignoreAll();

  if (ours.words.vector === PAGE_FAULT) {
    // QEMU uses a far transfer's stack as the kernel would, and so even writes to a read-only one.
    if (is('lcall lret iret')) ignore(['error'], USER_ACCESS);
    if (is('lcall') && (ours.words.error ?? 0) & PRESENT_PAGE) ignoreAll();
    // Which byte of a long operand is blamed is open. QEMU does not even read the end of `fldenv`'s.
    if (is('fldenv frstor')) ignore(['faultAddress'], Page.OffsetMask);
    if (is('fldenv') && theirs.words.vector !== PAGE_FAULT) ignoreAll();
    // It has changed the flags, or stored a part of the operand, by the time that the store faults.
    if (is('rcl rcr')) ignore(['eflags'], Flag.Carry | Flag.Overflow);
    if (ours.x87 && theirs.x87) {
      theirs.x87.writeUInt16LE(
        (statusOf(theirs) & ~EXCEPTIONS) | (statusOf(ours) & EXCEPTIONS),
        STATUS_OFFSET,
      );
      theirs.memory.set(before.memory);
      if (is('fldenv frstor')) theirs.x87.set(ours.x87);
    }
    // QEMU reads before it writes, so it blames the read; beyond-qemu.c checks that we do not.
    if (/^[EM]/.test(row.operands[0]) && (ours.words.error ?? 0) & WRITE_ACCESS)
      ignore(['error'], WRITE_ACCESS);
    // Which of several accesses comes first is open, and QEMU keeps what `popa` has popped so far.
    if (is('pusha popa')) {
      ignore(['faultAddress']);
      ignoreResult();
    }
  }
  if (ours.x87 && theirs.x87) allowInX87(sample, ours.x87, theirs.x87);
};

function allowInX87({ row }: Sample, ours: Buffer, theirs: Buffer): void {
  const approximate = TRANSCENDENTAL.test(row.mnemonic);
  // We report no denormal operand. QEMU leaves C1 alone where the manual clears it.
  let unreported = DENORMAL_OPERAND | PENDING | (approximate ? INEXACT : 0);
  if (/^fi?u?com|^ftst/.test(row.mnemonic)) unreported |= C1;
  // The manual leaves these undefined.
  if (/^(fsqrt|fincstp|fdecstp)$/.test(row.mnemonic)) unreported |= CONDITIONS;
  // QEMU's quotient is sometimes off when `fprem1` rounds it up, and it clears these for a NaN.
  if (row.mnemonic === 'fprem1' || (row.mnemonic === 'fprem' && hasNaNOnTop(ours)))
    unreported |= CONDITIONS;
  // Of two NaNs the larger wins. QEMU quietens one from memory first, and `fscale` takes the second.
  const fromMemory = row.operands.includes('M') && /^f(add|sub|mul|div)/.test(row.mnemonic);
  if ((fromMemory || row.mnemonic === 'fscale') && [ours, theirs].every(hasNaNOnTop)) {
    theirs.copy(ours, ST0_OFFSET, ST0_OFFSET, ST0_OFFSET + 10);
  }
  for (const image of [ours, theirs]) {
    image.writeUInt16LE(image.readUInt16LE(STATUS_OFFSET) & ~unreported, STATUS_OFFSET);
    image.fill(0, 12, ST0_OFFSET); // Where the last instruction was.
  }
  if (!approximate) return;
  for (const at of [ST0_OFFSET, ST0_OFFSET + 10]) {
    if (Math.abs(valueAt(ours, at) / valueAt(theirs, at) - 1) < 2 ** -50)
      theirs.copy(ours, at, at, at + 10);
  }
}

function valueAt(image: Buffer, at: number): number {
  const exponent = image.readUInt16LE(at + 8);
  return (
    (exponent & 0x8000 ? -1 : 1) *
    Number(image.readBigUInt64LE(at)) *
    2 ** ((exponent & 0x7fff) - 0x3fff)
  );
}

function hasNaNOnTop(image: Buffer): boolean {
  return (image.readUInt16LE(ST0_OFFSET + 8) & 0x7fff) === 0x7fff && image[ST0_OFFSET + 7] >= 0xc0;
}
