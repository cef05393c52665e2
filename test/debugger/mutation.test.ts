/** Whatever is done to their input, the parsers give an answer or a `UserError`. */

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import type { Memory } from '../../src/arch';
import { X86 } from '../../src/arch/x86/architecture';
import { type Elf, parseProgram } from '../../src/formats/elf/elf';
import {
  contextOf,
  type Environment,
  evaluate,
  formatValue,
  Image,
  Names,
  parseExpression,
  sitesOfFunction,
  sitesOfLine,
  typeName,
  unwindByRules,
} from '../../src/symbols';
import { definitionsIn } from '../../src/symbols/macros';
import { UserError } from '../../src/user-error';
import { Random } from '../emulator/random';
import { buildSystem } from '../support/guest';
import { specimenTree } from './specimen';

const ROUNDS = Number(process.env.XV6_TEST_SEEDS ?? 3) * 50;
const ELF_HEADER_BYTES = 52;

const parseElf = (file: Uint8Array): Elf => parseProgram(file, X86.elf);

const memory: Memory = {
  read: (address, length) =>
    address < 0x10000 && length < 0x10000 ? new Uint8Array(length).fill(1) : undefined,
  write: () => true,
};
const registers = Array.from({ length: 10 }, (_, n) => ({ value: BigInt(0x3000 + 16 * n) }));
const frame = { ...contextOf(registers, memory), canonicalFrameAddress: () => 0x3100 };

function environmentOf(names: Names): Environment {
  return {
    wordBytes: X86.wordBytes,
    memory,
    register: (register) => frame.register(register),
    setRegister: () => true,
    describe: () => undefined,
    lookUp: (name) => names.find(name)?.(frame),
  };
}

/** False if it was refused. */
function attempt(action: () => unknown): boolean {
  try {
    action();
    return true;
  } catch (error) {
    if (error instanceof UserError) return false;
    throw error;
  }
}

/** Asks for all that a debug session could, since most of a file is only read when it is needed. */
function useAllOf(image: Image): void {
  for (const file of image.lines.files.slice(0, 2)) sitesOfLine(image, file, 70);
  for (const routine of image.scopes.routines.slice(0, 14)) {
    const address = sitesOfFunction(image, routine.name).at(0)?.address ?? routine.start;
    for (const rules of [image.statedRulesAt(address), image.derivedRulesAt(address)]) {
      if (rules) unwindByRules(rules, registers, memory, X86);
    }
    const names = new Names({ image, address, routine }, []);
    for (const { binding } of [...names.parameters, ...names.locals, ...names.globals]) {
      attempt(() => {
        const value = binding(frame);
        return typeName(value.type) + formatValue(value, environmentOf(names));
      });
    }
  }
}

function mutate(bytes: Uint8Array, random: Random): void {
  for (let count = random.between(1, 4); count > 0; count--) {
    // Headers, which say how to read all the rest, come first.
    const at = random.below(Math.min(bytes.length, random.pick([64, 1024, Infinity])));
    const value = random.pick([0, 0xff, 0x80, bytes[at] + 1, bytes[at] - 1, random.word()]);
    bytes.fill(value, at, at + random.pick([1, 1, 1, 4]));
  }
}

describe('mutated input', () => {
  let original: Buffer;
  before(async () => {
    const { programs } = await buildSystem({ tree: specimenTree() });
    original = readFileSync(programs.find(({ name }) => name === 'specimen')?.elf ?? '');
  });

  function checkMutants(partsOf: (file: Uint8Array) => Uint8Array[]): void {
    let refused = 0;
    for (let seed = 0; seed < ROUNDS; seed++) {
      const random = new Random(seed);
      const file = new Uint8Array(original);
      mutate(random.pick(partsOf(file)), random);
      const onProblem = (): number => refused++;
      assert.doesNotThrow(() => {
        if (!attempt(() => useAllOf(new Image('mutant', parseElf(file), X86, { onProblem }))))
          refused++;
      }, `seed ${seed}`);
    }
    assert.ok(refused > ROUNDS / 20 && refused < ROUNDS, `${refused} were refused`);
  }

  const sectionsOf = (file: Uint8Array, pattern: RegExp): Uint8Array[] =>
    parseElf(file).sections.flatMap(({ name, bytes }) => (pattern.test(name) ? [bytes] : []));

  it("does not break the ELF parser, nor the reader of a function's code", () => {
    checkMutants((file) => [
      file.subarray(0, ELF_HEADER_BYTES),
      file.subarray(original.readUInt32LE(32)),
      ...sectionsOf(file, /^\.(symtab|strtab|text)$/),
    ]);
  });

  it('does not break the DWARF parsers', () => {
    checkMutants((file) => sectionsOf(file, /^\.debug_(info|abbrev|line|frame|loc\w*|r\w+)$/));
  });

  it('does not break the parser of expressions, nor their evaluation', () => {
    const image = new Image('specimen', parseElf(original), X86);
    const names = new Names({ image, address: 0 }, []);
    const macros = new Map(
      definitionsIn('#define TWO(x, y) (x + y * AGAIN)\n#define AGAIN 1 + counter'),
    );
    const vocabulary = {
      wordBytes: X86.wordBytes,
      type: (name: string) => names.type(name),
      has: (name: string) => names.find(name) !== undefined,
      macro: (name: string) => macros.get(name),
    };
    const sound = [
      'shown . grid [ counter % 2 ] [ 1 ] << 3 | ~ shown . flags . delta',
      '( ( struct node * ) & ring ) -> next [ 0 ] . value ? - 1.5 / 0x10 : sizeof ( sample )',
      'TWO ( AGAIN , TWO ( 1 , ( 2 ) ) )',
      '* ( unsigned char ( * ) [ 4 ] ) squares @ 2',
      `shown . text == "a\\n" && ( shown . wide += 'x' * 077ull )`,
    ].map((text) => text.split(' '));
    const words = [...sound.flat(), '1e999', '4294967295', 'void', 'double', 'twice', '=', '"'];
    const random = new Random(1);
    const run = (tokens: string[]): boolean =>
      attempt(() => {
        const environment = environmentOf(names);
        const parsed = parseExpression(tokens.join(' '), vocabulary);
        formatValue(
          evaluate(parsed, environment, () => undefined),
          environment,
        );
      });
    let accepted = 0;
    for (let round = 0; round < 30 * ROUNDS; round++) {
      const tokens = [...random.pick(sound)];
      for (let count = random.between(1, 2); count > 0; count--) {
        const inserted = random.oneIn(3) ? [] : [random.pick(words)];
        tokens.splice(random.below(tokens.length), random.below(3), ...inserted);
      }
      assert.doesNotThrow(() => (accepted += Number(run(tokens))), tokens.join(' '));
    }
    assert.ok(accepted > ROUNDS, `Only ${accepted} were accepted`);
  });
});
