/** Nothing above the architecture may assume that a word has 32 bits. */

import assert from 'node:assert/strict';
import type { Architecture, Memory } from '../../src/arch';
import { X86 } from '../../src/arch/x86/architecture';
import {
  contextOf,
  covers,
  type Environment,
  evaluate,
  formatValue,
  hex,
  Image,
  Names,
  parseExpression,
} from '../../src/symbols';
import { buildSample } from '../formats/samples';

/** Only the word size matters to values, so x86 stands in for the rest. */
const WIDE: Architecture = { ...X86, wordBytes: 8 };
/** The register of a function's first argument, a0. */
const FIRST_ARGUMENT = 10;

describe('values in a 64-bit program', () => {
  let image: Image;
  let origin: number;
  let argument: bigint;

  before(async () => {
    image = new Image('sample', (await buildSample('riscv64', 5)).elf, WIDE);
    origin = image.symbols.named('origin')?.address ?? NaN;
    assert.ok(origin > 2 ** 32);
  });

  const memory: Memory = {
    read(address, length) {
      const section = image.elf.sections.find((each) => each.loaded && covers(each, address));
      return section?.bytes.subarray(address - section.start).subarray(0, length);
    },
    write: () => false,
  };

  /** Evaluates an expression at the first instruction of a function. */
  function show(text: string, within = 'walk'): string {
    const routine = image.scopes.routines.find(({ name }) => name === within);
    const names = new Names({ image, routine, address: routine?.start ?? NaN }, []);
    const register = (n: number): bigint | undefined =>
      n === FIRST_ARGUMENT ? argument : undefined;
    const environment: Environment = {
      wordBytes: WIDE.wordBytes,
      memory,
      register,
      setRegister: (_, value) => ((argument = value), true),
      describe: (address) => image.symbols.describe(address),
      lookUp: (name) => names.find(name)?.({ ...contextOf([], memory), register }),
    };
    const expression = parseExpression(text, {
      wordBytes: WIDE.wordBytes,
      type: (name) => names.type(name),
      has: (name) => names.find(name) !== undefined,
      macro: () => undefined,
    });
    const value = evaluate(expression, environment, () => undefined);
    return formatValue(value, environment);
  }

  it('gives pointers and longs eight bytes', () => {
    for (const text of ['from', '&origin', 'long', 'char *', '1l', 'sizeof(int)', 'from - from']) {
      argument = 0n;
      assert.equal(show(`sizeof(${text})`), '8', text);
    }
    assert.equal(show('sizeof(int)'), '4');
    assert.equal(show('sizeof(struct point)'), '24');
  });

  it('follows a pointer in a register to memory above 4 GB', () => {
    argument = BigInt(origin);
    assert.equal(show('from'), `${hex(origin)} <origin>`);
    assert.equal(show('*from'), "{tag = 111 'o', x = 1, y = 2}");
    assert.equal(show('&from->y'), `${hex(origin + 16)} <origin+16>`);
    assert.equal(show('((long *)from)[2]'), '2');
  });

  it('keeps every bit of a value that a number cannot hold', () => {
    argument = 0xfedc_ba98_7654_3211n;
    assert.equal(show('from'), '0xfedcba9876543211');
    assert.equal(show('value', 'note'), '-81985529216486895');
    assert.equal(show('value = 0x7fffffffffffffff - 2', 'note'), '9223372036854775805');
    assert.equal(argument, 0x7fff_ffff_ffff_fffdn);
  });
});
