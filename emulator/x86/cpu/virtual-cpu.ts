import type { Address, PageWalk } from '../../machine';
import { Page } from '../../memory/layout';
import { UNMAPPED } from '../../memory/paging';
import type { Ram } from '../../memory/ram';
import { VirtualCpu } from '../../run/virtual-cpu';
import type { X86Cpu, X86Register, X86SegmentRegister, X86WritableRegister } from '../machine';
import type { X86Executor } from './executor';
import { readEflags, writeArithmeticFlags } from './flags';
import { directoryOf, type X86Paging } from './paging';
import { Flag, Segment, SegmentField, segmentWord, Word } from './state';
import { SegmentAttribute } from './system/descriptors';
import { WRITABLE_SYSTEM_FLAGS } from './system/eflags';

const SEGMENTS: Readonly<Record<X86SegmentRegister, Segment>> = {
  es: Segment.Es,
  cs: Segment.Cs,
  ss: Segment.Ss,
  ds: Segment.Ds,
  fs: Segment.Fs,
  gs: Segment.Gs,
};

const selectorWord = (name: X86SegmentRegister): Word =>
  segmentWord(SEGMENTS[name], SegmentField.Selector);

const WORDS: Readonly<Record<Exclude<X86Register, 'eflags'>, Word>> = {
  eax: Word.Eax,
  ecx: Word.Ecx,
  edx: Word.Edx,
  ebx: Word.Ebx,
  esp: Word.Esp,
  ebp: Word.Ebp,
  esi: Word.Esi,
  edi: Word.Edi,
  eip: Word.Eip,
  cr0: Word.Cr0,
  cr2: Word.Cr2,
  cr3: Word.Cr3,
  cr4: Word.Cr4,
  es: selectorWord('es'),
  cs: selectorWord('cs'),
  ss: selectorWord('ss'),
  ds: selectorWord('ds'),
  fs: selectorWord('fs'),
  gs: selectorWord('gs'),
};

/** Of ESP0, in a task state segment. */
const KERNEL_STACK_OFFSET = 4;
/** The caller's frame pointer, and then the return address. */
const FRAME_LINK_BYTES = 8;

function isRegister(name: string): name is X86Register {
  return name === 'eflags' || Object.hasOwn(WORDS, name);
}

/** Loading a segment or control register has effects that only an instruction can bring about. */
function isWritable(name: string): name is X86WritableRegister {
  return isRegister(name) && !Object.hasOwn(SEGMENTS, name) && !name.startsWith('cr');
}

/** An x86 CPU's state, by the names of its registers. */
export class X86VirtualCpu extends VirtualCpu implements X86Cpu {
  private readonly paging: X86Paging;
  private readonly ram: Ram;

  constructor(index: number, executor: X86Executor) {
    super(index, executor);
    this.paging = executor.paging;
    this.ram = executor.mmu.ram;
  }

  get privilege(): number {
    return this.state[Word.Privilege];
  }

  get codeBits(): 16 | 32 {
    return this.state[segmentWord(Segment.Cs, SegmentField.Attributes)] & SegmentAttribute.Big
      ? 32
      : 16;
  }

  get programCounter(): Address {
    return (this.segmentBase('cs') + this.state[Word.Eip]) >>> 0;
  }

  get userMode(): boolean {
    return this.privilege !== 0;
  }

  get interruptsEnabled(): boolean {
    return (this.state[Word.Flags] & Flag.Interrupt) !== 0;
  }

  get pageTable(): Address | undefined {
    return directoryOf(this.state);
  }

  get kernelStackTop(): Address | undefined {
    const task = this.state[segmentWord(Segment.Task, SegmentField.Base)];
    const physical = task === 0 ? undefined : this.translate(task + KERNEL_STACK_OFFSET);
    if (physical === undefined || physical >= this.ram.size) return undefined;
    return this.ram.peekWord(physical) >>> 0;
  }

  readRegister(name: string): bigint {
    if (!isRegister(name)) throw new RangeError(`An x86 has no register "${name}".`);
    return BigInt(this.get(name));
  }

  writeRegister(name: string, value: bigint): void {
    if (!isWritable(name)) throw new RangeError(`"${name}" is not a register that can be changed.`);
    this.set(name, Number(BigInt.asUintN(32, value)));
  }

  get(register: X86Register): number {
    return (register === 'eflags' ? readEflags(this.state) : this.state[WORDS[register]]) >>> 0;
  }

  set(register: X86WritableRegister, value: number): void {
    const { state } = this;
    if (register === 'eflags') {
      state[Word.Flags] = (value & WRITABLE_SYSTEM_FLAGS) | Flag.AlwaysSet;
      writeArithmeticFlags(state, value);
    } else {
      state[WORDS[register]] = value;
    }
    this.onRegisterWrite();
  }

  segmentBase(segment: X86SegmentRegister): number {
    return this.state[segmentWord(SEGMENTS[segment], SegmentField.Base)] >>> 0;
  }

  translate(address: Address, pageTable?: Address): Address | undefined {
    const frame = this.paging.peekFrame(address | 0, this.state, pageTable);
    return frame === UNMAPPED ? undefined : frame * Page.Bytes + (address & Page.OffsetMask);
  }

  returnAddresses(most: number): Address[] {
    const { state, ram } = this;
    const page = state[Word.Esp] & ~Page.OffsetMask;
    const physical = this.translate(page);
    const addresses: Address[] = [];
    if (physical === undefined || physical >= ram.size) return addresses;
    for (let frame = state[Word.Ebp]; addresses.length < most;) {
      const offset = (frame - page) >>> 0;
      if (offset > Page.Bytes - FRAME_LINK_BYTES || offset % 4 !== 0) break;
      addresses.push(ram.peekWord(physical + offset + 4) >>> 0);
      frame = ram.peekWord(physical + offset);
    }
    return addresses;
  }

  walkPageTable(address: Address, pageTable?: Address): PageWalk {
    const physical = this.translate(address, pageTable);
    return { ...this.paging.peekEntries(address | 0, this.state, pageTable), physical };
  }
}
