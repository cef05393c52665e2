/** Cases for every row of the opcode table: random encodings, each run from several states. */

import { type Instruction, Register } from 'iced-x86';
import type { OpcodeRow } from '../../../emulator/x86/cpu/opcodes/row';
import { ROWS } from '../../../emulator/x86/cpu/opcodes/table';
import { Flag } from '../../../emulator/x86/cpu/state';
import { Random } from '../random';
import { disassemble, encode, isString, isX87, Prefix } from './encode';
import {
  DATA,
  GUARDED_BOUNDARIES,
  INT3,
  MEMORY_BYTES,
  OPEN_BOUNDARIES,
  REGISTERS,
  Selector,
  type Snippet,
  type State,
} from './layout';
import { edgeValue, floatingWord, selectorPair, type Values, x87State } from './values';

export interface Sample extends Snippet {
  readonly row: OpcodeRow;
  readonly prefixes: readonly number[];
  /** In Intel's syntax. */
  readonly text: string;
}

const ENCODINGS_PER_ROW = 6;
const STATES_PER_ENCODING = 8;
const JUMP_MARGIN = 144;

const TAKES_SELECTORS = /^(l[defgs]s|ljmp|lcall|lret|iret|ver[rw]|lar|lsl|arpl)$/;
const USES_PORTS = /^(in|out)(sb?)?$/;
export const TRANSCENDENTAL = /^(f2xm1|fyl2x|fyl2xp1|fptan|fpatan|fsin|fcos|fsincos)$/;
/** It takes any size of access and does nothing, here and in QEMU. */
const QUIET_PORT = 0x84;

/** QEMU wrongly applies it to loads and to `frndint` too, so those get full precision. */
const obeysPrecisionControl = ({ mnemonic, operands }: OpcodeRow): boolean =>
  /^f(add|sub|mul|div|sqrt)/.test(mnemonic) && operands.length === 0;

function valuesFor(row: OpcodeRow): Values {
  const loadsSegment =
    row.encoding === '8e' || (row.mnemonic === 'pop' && /S$/.test(row.operands[0]));
  if (loadsSegment || TAKES_SELECTORS.test(row.mnemonic)) return selectorPair;
  // A trap flag would make the `int3` that ends the case a subject of the test.
  if (row.mnemonic === 'popf') return (random) => random.word() & ~0x01010101;
  return isX87(row) ? floatingWord : edgeValue;
}

function prefixesFor(row: OpcodeRow, inMemory: boolean, random: Random): number[] {
  const prefixes: number[] = [];
  // With 16-bit operands `bswap` is undefined, the fences are other instructions, and we lack the x87's forms.
  const has16Bits = !/^(bswap|.fence|fn?(ld|st)env|fnsave|frstor)$/.test(row.mnemonic);
  if (has16Bits && random.oneIn(isX87(row) ? 16 : 3)) prefixes.push(Prefix.operandSize);
  if (random.oneIn(8)) prefixes.push(Prefix.addressSize);
  if (random.oneIn(5))
    prefixes.push(random.pick([Prefix.es, Prefix.ss, Prefix.ds, Prefix.fs, Prefix.gs]));
  if (isString(row) && !random.oneIn(3)) prefixes.push(random.pick([Prefix.rep, Prefix.repne]));
  if (row.lockable && inMemory && /^[EM]/.test(row.operands[0]) && random.oneIn(4))
    prefixes.push(Prefix.lock);
  return prefixes;
}

/** An offset from `DATA` in the case's memory, at times straddling pages, and at times to fault. */
function place(random: Random): number {
  const boundary = random.pick(random.oneIn(12) ? GUARDED_BOUNDARIES : OPEN_BOUNDARIES);
  return boundary + (random.oneIn(4) ? random.between(-5, 1) : random.between(-28, 24));
}

const indexOf = (register: Register): number =>
  register - (register >= Register.EAX ? Register.EAX : Register.AX);

class Generator {
  private readonly values: Values;
  private readonly prefixes: readonly number[];
  private readonly short: boolean;
  /** The selector in DS, ES and SS. Only flat ones reach the JIT, and only based ones suit 16 bits. */
  private readonly based: boolean;
  /** What to add to an offset from `DATA`, for DS, ES or SS, and for the operand's own segment. */
  private readonly plainBase: number;
  private readonly operandBase: number;
  private readonly inMemory: boolean;

  constructor(
    private readonly row: OpcodeRow,
    private readonly random: Random,
  ) {
    this.values = valuesFor(row);
    this.inMemory = random.oneIn(2);
    this.prefixes = prefixesFor(row, this.inMemory, random);
    this.short = this.prefixes.includes(Prefix.addressSize);
    const overridden = this.prefixes.includes(Prefix.fs) || this.prefixes.includes(Prefix.gs);
    this.based = (this.short && !overridden) || random.oneIn(16);
    this.plainBase = this.based ? 0 : DATA;
    this.operandBase = overridden ? 0 : this.plainBase;
  }

  sample(): Sample {
    const { row, random, prefixes, inMemory } = this;
    const jumps = row.operands.some((code) => code[0] === 'J');
    const far = row.operands[0] === 'Jv' && random.oneIn(3);
    const jump = far
      ? 0x20000000 + random.below(0x10000000)
      : random.pick([random.between(-128, -16), random.between(0, 127)]);
    const immediate = USES_PORTS.test(row.mnemonic) ? () => QUIET_PORT : this.values;
    const absolute = this.operandBase + place(random);
    const bytes = encode(row, { prefixes, inMemory, absolute, immediate, jump }, random);
    const instruction = disassemble(bytes);
    const states = Array.from({ length: STATES_PER_ENCODING }, () =>
      this.state(instruction, absolute),
    );
    const text = instruction.toString();
    instruction.free();
    return { row, prefixes, text, bytes, states, margin: jumps ? JUMP_MARGIN : 1 };
  }

  private state(instruction: Instruction, absolute: number): State {
    const { row, random, values } = this;
    const registers = REGISTERS.map(() => values(random));
    const stack16 = this.based && random.oneIn(2);
    const stack = place(random);
    registers[4] = this.pointer(this.plainBase + stack, stack16);
    if (/^(enter|leave)$/.test(row.mnemonic))
      registers[5] = this.pointer(this.plainBase + place(random), stack16);
    const operand = this.aimOperands(instruction, registers, absolute);
    const focus = /^(pop|l?ret|iret)/.test(row.mnemonic) ? stack : operand;

    const words = Buffer.alloc(MEMORY_BYTES + 4);
    for (let at = 0; at < words.length; at += 4) words.writeUInt32LE(values(random) >>> 0, at);
    // They are shifted so that the operand is one of them.
    const memory = words.subarray(-focus & 3).subarray(0, MEMORY_BYTES);
    // QEMU would let ring 3 set the flags of virtual-8086 mode, which are in this byte.
    if (row.mnemonic === 'iret') memory[(stack + MEMORY_BYTES / 2 + 10) & 0xfff] = 0;
    // A jump to ESP would run the random data there.
    if (/^(jmp|call)$/.test(row.mnemonic) && instruction.op0Register === Register.ESP)
      memory[(stack + MEMORY_BYTES / 2) & 0xfff] = INT3;
    // Equal operands matter to comparisons and exchanges, and are too rare to leave to chance.
    if (/^(cmpxchg|cmps|scas)/.test(row.mnemonic) && random.oneIn(2)) {
      const byte = random.below(256);
      memory.fill(byte).writeUInt8(random.below(256), random.below(MEMORY_BYTES));
      registers[0] = byte * 0x01010101;
      if (row.mnemonic === 'cmpxchg8b') registers[2] = registers[0];
    }
    const data = this.based ? Selector.based : Selector.flat;
    const flags = random.word() & (Flag.Arithmetic | Flag.Direction | Flag.Interrupt);
    return {
      words: {
        ...Object.fromEntries(REGISTERS.map((name, i) => [name, registers[i] >>> 0])),
        ...{ cs: Selector.code, ds: data, es: data, fs: Selector.based, gs: Selector.based },
        ss: stack16 ? Selector.based16 : data,
        eflags: flags | Flag.AlwaysSet | (random.oneIn(4) ? 0 : Flag.IoPrivilege),
      },
      memory,
      x87: isX87(row)
        ? x87State(random, TRANSCENDENTAL.test(row.mnemonic), obeysPrecisionControl(row))
        : undefined,
    };
  }

  /** The upper half of a register is noise where addresses have 16 bits. */
  private pointer(offset: number, short: boolean): number {
    return short ? (offset & 0xffff) | (this.random.word() << 16) : offset;
  }

  /** Sets the registers that the instruction uses as addresses. Returns the operand's offset. */
  private aimOperands(instruction: Instruction, registers: number[], absolute: number): number {
    const { row, random, short } = this;
    const target = this.operandBase + place(random);
    if (USES_PORTS.test(row.mnemonic)) registers[2] = this.pointer(QUIET_PORT, true);
    if (/^(loop|jecxz)/.test(row.mnemonic) && random.oneIn(2))
      registers[1] = this.pointer(random.below(3), short);
    if (/^i?div$/.test(row.mnemonic) && random.oneIn(2))
      registers[2] = random.pick([0, registers[0] >> 31]);
    if (isString(row)) {
      registers[1] = this.pointer(random.below(9), short);
      registers[6] = this.pointer(target, short);
      registers[7] = this.pointer(this.plainBase + place(random), short);
      return target;
    }
    const { memoryBase, memoryIndex, memoryIndexScale: scale } = instruction;
    const base = memoryBase === Register.None ? undefined : indexOf(memoryBase);
    if (row.mnemonic === 'xlat') {
      registers[3] = this.pointer(target - (registers[0] & 0xff), short);
      return target;
    }
    const index = memoryIndex === Register.None ? undefined : indexOf(memoryIndex);
    const rest = target - Number(BigInt.asIntN(32, instruction.memoryDisplacement));
    if (base !== undefined && base !== index) {
      const indexed = index === undefined ? 0 : Math.imul(registers[index], scale);
      registers[base] = this.pointer(rest - indexed, short);
    } else if (index !== undefined) {
      registers[index] = Math.floor(rest / (base === undefined ? scale : scale + 1));
    } else return absolute;
    return target;
  }
}

export function generateSamples(seed: number): Sample[] {
  const random = new Random(seed);
  return ROWS.flatMap((row) => {
    const variants = row.encoding.includes('+cc') ? 8 : 1;
    return Array.from({ length: ENCODINGS_PER_ROW * variants }, () =>
      new Generator(row, random).sample(),
    );
  });
}
