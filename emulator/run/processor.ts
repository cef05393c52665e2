import type { Executor } from '../x86/cpu/executor';
import { readEflags, writeArithmeticFlags } from '../x86/cpu/flags';
import { Cr0, Flag, Segment, SegmentField, segmentWord, Word } from '../x86/cpu/state';
import { Attribute } from '../x86/cpu/system/descriptors';
import { WRITABLE_SYSTEM_FLAGS } from '../x86/cpu/system/eflags';
import type {
  Activity,
  Cpu,
  PageWalk,
  Register,
  SegmentRegister,
  WritableRegister,
} from '../machine';
import { Layout, Page } from '../memory/layout';
import { lookUp, Pte, UNMAPPED } from '../x86/cpu/paging';
import { Waiting } from './waiting';

const SEGMENTS: Readonly<Record<SegmentRegister, Segment>> = {
  es: Segment.Es,
  cs: Segment.Cs,
  ss: Segment.Ss,
  ds: Segment.Ds,
  fs: Segment.Fs,
  gs: Segment.Gs,
};

const selectorWord = (name: SegmentRegister): Word =>
  segmentWord(SEGMENTS[name], SegmentField.Selector);

const WORDS: Readonly<Record<Exclude<Register, 'eflags'>, Word>> = {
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

export interface SavedProcessor {
  readonly words: Int32Array;
  readonly activity: Activity;
  readonly clock: number;
  readonly wait: Waiting;
}

/** One CPU, whether or not it is its turn. */
export class Processor implements Cpu {
  activity: Activity = 'unstarted';
  /** The time at the end of its last turn. */
  clock = 0;
  wait = new Waiting();
  private readonly resting: Int32Array;
  private readonly active: Int32Array;

  constructor(
    readonly index: number,
    private readonly executor: Executor,
    private readonly onChanged: () => void,
  ) {
    this.resting = new Int32Array(
      executor.state.buffer,
      Layout.RestingCpus + index * Word.Count * 4,
      Word.Count,
    );
    this.active = executor.state.subarray(0, Word.Count);
  }

  get state(): Int32Array {
    return this.executor.index === this.index ? this.active : this.resting;
  }

  get privilege(): number {
    return this.state[Word.Privilege];
  }

  get codeBits(): 16 | 32 {
    return this.state[segmentWord(Segment.Cs, SegmentField.Attributes)] & Attribute.Big ? 32 : 16;
  }

  get programCounter(): number {
    return (this.segmentBase('cs') + this.state[Word.Eip]) >>> 0;
  }

  get userMode(): boolean {
    return this.privilege !== 0;
  }

  get pageTable(): number | undefined {
    return this.pageDirectory;
  }

  readRegister(name: string): bigint {
    if (name !== 'eflags' && !Object.hasOwn(WORDS, name))
      throw new RangeError(`An x86 has no register ${name}.`);
    return BigInt(this.get(name as Register));
  }

  writeRegister(name: string, value: bigint): void {
    if (
      !name.startsWith('e') ||
      (name !== 'eflags' && (!Object.hasOwn(WORDS, name) || name === 'es'))
    )
      throw new RangeError(`The register ${name} cannot be changed.`);
    this.set(name as WritableRegister, Number(BigInt.asUintN(32, value)));
  }

  get interruptsEnabled(): boolean {
    return (this.state[Word.Flags] & Flag.Interrupt) !== 0;
  }

  walkPageTable(address: number, pageTable = this.pageTable): PageWalk {
    const { ram } = this.executor.mmu;
    const entries: { address: number; length: number }[] = [];
    let bits = -1;
    const read = (at: number): number => {
      const entry = at >>> 0 < ram.size ? ram.peekWord(at) : 0;
      entries.push({ address: at >>> 0, length: 4 });
      bits &= entry;
      return entry;
    };
    if (pageTable !== undefined) lookUp(read, pageTable, this.state[Word.Cr4], address | 0);
    const physical = this.translate(address, pageTable);
    return {
      entries,
      physical,
      user: (bits & Pte.User) !== 0,
      writable: (bits & Pte.Writable) !== 0,
    };
  }

  get pageDirectory(): number | undefined {
    const { state } = this;
    return state[Word.Cr0] & Cr0.Paging ? (state[Word.Cr3] & Pte.Frame) >>> 0 : undefined;
  }

  get(register: Register): number {
    return (register === 'eflags' ? readEflags(this.state) : this.state[WORDS[register]]) >>> 0;
  }

  set(register: WritableRegister, value: number): void {
    const { state } = this;
    if (register === 'eflags') {
      state[Word.Flags] = (value & WRITABLE_SYSTEM_FLAGS) | Flag.AlwaysSet;
      writeArithmeticFlags(state, value);
    } else {
      state[WORDS[register]] = value;
    }
    this.onChanged();
  }

  segmentBase(segment: SegmentRegister): number {
    return this.state[segmentWord(SEGMENTS[segment], SegmentField.Base)] >>> 0;
  }

  translate(address: number, pageDirectory?: number): number | undefined {
    const frame = this.executor.mmu.peekFrame(address | 0, this.state, pageDirectory);
    return frame === UNMAPPED ? undefined : frame * Page.Bytes + (address & Page.OffsetMask);
  }

  /** Puts this CPU on the executor, in the place of the one that is there. */
  replace(previous: Processor): void {
    const { executor } = this;
    if (previous === this) return;
    const { space } = executor;
    previous.resting.set(this.active);
    this.active.set(this.resting);
    executor.index = this.index;
    executor.mmu.physicalPages.switchSpace(space, executor.space);
  }

  save(): SavedProcessor {
    return {
      words: this.state.slice(),
      activity: this.activity,
      clock: this.clock,
      wait: this.wait.clone(),
    };
  }

  restore({ words, activity, clock, wait }: SavedProcessor): void {
    this.state.set(words);
    this.activity = activity;
    this.clock = clock;
    this.wait = wait.clone();
  }
}
