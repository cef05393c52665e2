/** What generated code may touch at some point of a program, and random operands within that. */

import { edgeValue } from '../instructions/values';
import type { Random } from '../random';

/** The memory that bare-metal/programs/random-programs.c sets up. */
export const DATA = 0x40000000;
export const STACK_TOP = DATA + 48 * 0x1000;
export const CODE = DATA + 64 * 0x1000;
/** All of it is mapped again this much higher. */
export const ALIAS = 0x400000;
export const Selector = { flat: '$0x23', based: '$0x33', small: '$0x3b', alsoFlat: '$0x43' };

export const REGISTERS = ['%eax', '%ebx', '%ecx', '%edx', '%esi', '%edi', '%ebp'];
const CONDITIONS = 'o no b ae e ne be a s ns p np l ge le g'.split(' ');
export const LOCAL_BYTES = 16;

export type Size = 'b' | 'w' | 'l';
/** Lines of assembly that leave the stack, and the registers that are not free, as they were. */
export type Statement = (scope: Scope) => string[];

/** What the parts of one program share. */
export interface Program {
  readonly random: Random;
  /** Of its first byte. */
  readonly origin: string;
  /** The kinds of statement that it is made of. */
  readonly simple: readonly Statement[];
  readonly compound: readonly Statement[];
  /** Those written so far. They change any register. */
  readonly functions: string[];
  /** Labels just after an instruction whose last byte may be overwritten. */
  readonly patchable: string[];
  hasSystemCall: boolean;
  newLabel(): string;
}

export const hex = (value: number): string => `0x${(value >>> 0).toString(16)}`;

export class Scope {
  readonly random: Random;

  constructor(
    readonly program: Program,
    /** Whether EBP points just above the function's locals. */
    private readonly framed: boolean,
    readonly free: readonly string[],
    /** From ESP up to the locals. */
    private readonly pushed = 0,
    readonly nesting = 0,
  ) {
    this.random = program.random;
  }

  below(bytes: number): Scope {
    return new Scope(this.program, this.framed, this.free, this.pushed + bytes, this.nesting);
  }

  without(register: string): Scope {
    const free = this.free.filter((other) => other !== register);
    return new Scope(this.program, this.framed, free, this.pushed, this.nesting);
  }

  /** A few statements. */
  block(most = 4): string[] {
    const { program, random, nesting } = this;
    const inner = new Scope(program, this.framed, this.free, this.pushed, nesting + 1);
    return Array.from({ length: random.between(1, most) }, () =>
      random.pick(nesting < 3 && random.oneIn(2 + nesting) ? program.compound : program.simple)(
        inner,
      ),
    ).flat();
  }

  /** Code that changes these registers, made safe by saving those that are not free. */
  using(registers: readonly string[], write: Statement): string[] {
    const saved = registers.filter((register) => !this.free.includes(register));
    return [
      ...saved.map((register) => `push ${register}`),
      ...write(this.below(4 * saved.length)),
      ...saved.reverse().map((register) => `pop ${register}`),
    ];
  }

  /** Where a label will be when the program runs. */
  address(label: string): string {
    return `${hex(CODE)} + ${label} - ${this.program.origin}`;
  }

  size(): Size {
    return this.random.pick(['b', 'w', 'l', 'l', 'l']);
  }

  condition(): string {
    return this.random.pick(CONDITIONS);
  }

  source(size: Size = 'l'): string {
    return this.part(REGISTERS, size);
  }

  target(size: Size = 'l'): string {
    return this.part(this.free, size);
  }

  immediate(size: Size = 'l'): string {
    return `$${hex(edgeValue(this.random) & { b: 0xff, w: 0xffff, l: -1 }[size])}`;
  }

  /** An address in the data, often close to the end of a page. */
  global(): number {
    const { random } = this;
    const offset = random.oneIn(6) ? random.between(-4, 1) : 4 * random.between(-4, 4);
    return DATA + 0x1000 * random.between(1, 3) + offset;
  }

  /** One instruction on writable memory, after any that work out the address. */
  onMemory(instruction: (operand: string) => string): string[] {
    const { random } = this;
    const local = random.oneIn(5) ? random.below(LOCAL_BYTES - 3) : 4 * random.below(4);
    const fromEsp = this.pushed + local;
    const pointer = this.target();
    switch (random.below(10)) {
      case 0:
        return [`lea ${fromEsp}(%esp), ${pointer}`, instruction(`(${pointer})`)];
      case 1:
        return [instruction(`${hex(ALIAS + fromEsp)}(%esp)`)];
      case 2:
        return [`movzwl ${this.source('w')}, ${pointer}`, instruction(`${hex(DATA)}(${pointer})`)];
      case 3:
        return [
          `movzbl ${this.source('b')}, ${pointer}`,
          instruction(`${hex(this.global() - 64)}(, ${pointer}, ${random.pick([1, 2, 4, 8])})`),
        ];
      case 4:
      case 5:
        return [instruction(hex(this.global()))];
      default:
        return [
          instruction(
            this.framed && !random.oneIn(4) ? `${local - LOCAL_BYTES}(%ebp)` : `${fromEsp}(%esp)`,
          ),
        ];
    }
  }

  /** The same, on either memory or a free register. */
  onPlace(size: Size, instruction: (operand: string) => string): string[] {
    return this.random.oneIn(2) ? this.onMemory(instruction) : [instruction(this.target(size))];
  }

  /** If it faults, the program goes on after it. */
  risky(instruction: string): string[] {
    const after = this.program.newLabel();
    return [`movl $${this.address(after)}, resume_at`, instruction, `${after}: movl $0, resume_at`];
  }

  private part(registers: readonly string[], size: Size): string {
    const { random } = this;
    if (size === 'l') return random.pick(registers);
    if (size === 'w') return random.pick(registers).replace('e', '');
    const letter = random.pick(registers.filter((name) => name.endsWith('x')))[2];
    return `%${letter}${random.pick(['l', 'h'])}`;
  }
}
