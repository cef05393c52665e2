/** Every instruction that iced-x86 knows in 32-bit code, and what the machine makes of each. */

import { Code, type Instruction } from 'iced-x86';
import { asX86, createMachine } from '../../emulator';
import { bareMetalImage } from './bare-metal/image';
import { disassemble } from './instructions/encode';

export interface Encoding {
  /** iced-x86's name for this form of the instruction. */
  readonly name: string;
  readonly bytes: readonly number[];
}

/** `lacking` has stopped the run. `ran` includes faults other than an invalid opcode. */
export type Outcome = 'ran' | 'refused' | { readonly lacking: string };

const SLOT_BYTES = 16;
const NOP = 0x90;
const PREFIXES = [[], [0x66], [0xf2], [0xf3]];
const MAPS = [[], [0x0f], [0x0f, 0x38], [0x0f, 0x3a]];
/** The VEX, EVEX and XOP prefixes, each with one instruction, and a 3DNow! one. */
const OTHERS = ['c5f858c0', 'c4e278f2c0', '62f17c4858c0', '8fe978c1c0', '0f0fc09e'];

const range = (length: number): number[] => [...Array(length).keys()];
/** Each reg field with (%eax), and each form with registers alone. */
const MODRMS = [...range(8).map((reg) => reg << 3), ...range(64).map((low) => 0xc0 + low)];

function* candidates(): Generator<number[]> {
  for (const prefix of PREFIXES)
    for (const map of MAPS)
      for (const opcode of range(256))
        for (const modrm of MODRMS) yield [...prefix, ...map, opcode, modrm];
  for (const text of OTHERS) yield [...Buffer.from(text, 'hex')];
}

function isPlain(instruction: Instruction): boolean {
  return !instruction.isInvalid && !instruction.hasLockPrefix && !instruction.hasSegmentPrefix;
}

/** One encoding of each, and one more if it can also take memory. */
export function everyInstruction(): Encoding[] {
  const found = new Map<string, Encoding>();
  for (const start of candidates()) {
    const bytes = [...start, ...Buffer.alloc(8)];
    const instruction = disassemble(bytes);
    const name = Code[instruction.code] + (start.at(-1)! < 0xc0 ? '' : ' in registers');
    const hasModrm = instruction.length >= start.length;
    if (!found.has(name) && (hasModrm || start.at(-1) === 0) && isPlain(instruction))
      found.set(name, { name, bytes: bytes.slice(0, instruction.length) });
    instruction.free();
  }
  return [...found.values()];
}

/** For the bare-metal program `opcodes`. */
export function disksToRun(encodings: readonly Encoding[]): Uint8Array[] {
  const disk = new Uint8Array(Math.ceil((encodings.length * SLOT_BYTES + 1) / 512) * 512);
  disk.fill(NOP, 0, encodings.length * SLOT_BYTES);
  encodings.forEach(({ bytes }, index) => disk.set(bytes, index * SLOT_BYTES));
  return [bareMetalImage('opcodes'), disk];
}

export function outcomesOf(encodings: readonly Encoding[]): Outcome[] {
  const machine = createMachine({ disks: disksToRun(encodings), cpus: 1 });
  const outcomes: Outcome[] = [];
  let lacking: string | undefined;
  machine.hooks.onSerialOutput((byte) => {
    outcomes.push(lacking ? { lacking } : String.fromCharCode(byte) === 'U' ? 'refused' : 'ran');
    lacking = undefined;
  });
  for (;;) {
    const stop = machine.run({ time: 10e9 });
    if (stop.reason !== 'unsupported') return outcomes;
    lacking = stop.what;
    asX86(stop.cpu).set('eip', stop.cpu.programCounter + encodings[outcomes.length].bytes.length);
  }
}
