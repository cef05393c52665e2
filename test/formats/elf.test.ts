import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { isGuestProgram, parseGuestElf } from '../../src/build/target';
import { Elf } from '../../src/formats/elf/elf';
import { isDebugging, rawBinary, withoutSections } from '../../src/formats/elf/rewrite';
import { Image } from '../../src/symbols';
import {
  buildSample,
  fromHex,
  readelf,
  readelfRows,
  type Sample,
  TARGET_NAMES,
  TARGETS,
} from './samples';

const SECTION = /^ +\[ *[1-9]\d*\] (\S+) +(\S+) +(\w+) (\w+) (\w+) \w\w +([A-Z]*) /gm;
const SEGMENT = /^ +LOAD +(\w+) (\w+) (\w+) (\w+) (\w+)/gm;
const SYMBOL = /^ +[1-9]\d*: (\w+) +(\d+) (\w+) +(\w+) +\w+ +(\w+) (.*)$/gm;
const KINDS: Record<string, string> = {
  NOTYPE: 'label',
  OBJECT: 'object',
  FUNC: 'function',
  SECTION: 'section',
  FILE: 'file',
};

for (const target of TARGET_NAMES) {
  describe(`the ELF reader, beside readelf, for ${target}`, () => {
    let sample: Sample;
    before(async () => (sample = await buildSample(target, 5)));
    const programAndObject = (): [string, Elf][] =>
      [sample.path, sample.objectPath].map((path) => [path, new Elf(readFileSync(path))]);

    it('reads the header and the segments', () => {
      const { path, elf } = sample;
      const [[entry]] = readelfRows(path, '--file-header', /Entry point address: +(\w+)/g);
      assert.deepEqual([elf.entry, elf.addressSize], [Number(entry), TARGETS[target].addressSize]);
      assert.deepEqual(
        programAndObject().map(([, each]) => each.isProgram),
        [true, false],
      );
      assert.deepEqual(
        elf.segments.map((s) => [s.offset, s.start, s.physicalStart, s.fileSize, s.end - s.start]),
        readelfRows(path, '--segments', SEGMENT).map((row) => row.map(Number)),
      );
    });

    it('reads the sections', () => {
      for (const [path, elf] of programAndObject()) {
        assert.deepEqual(
          elf.sections.slice(1).map((s) => [
            [s.name, s.zeroFilled, s.start, s.header.offset, s.end - s.start],
            [s.loaded, s.writable, s.executable],
          ]),
          readelfRows(path, '--sections', SECTION).map(([name, type, ...rest]) => [
            [name, type === 'NOBITS', ...rest.slice(0, 3).map(fromHex)],
            [...'AWX'].map((flag) => rest[3].includes(flag)),
          ]),
        );
      }
    });

    it('reads the symbols', () => {
      for (const [path, elf] of programAndObject()) {
        const places = { undefined: 'UND', absolute: 'ABS', common: 'COM' };
        assert.deepEqual(
          elf.allSymbols.map(({ address, size, kind, global, place, section, name }) => [
            [address, size, kind, global],
            place === 'section' ? String(elf.sections.indexOf(section!)) : places[place],
            kind === 'section' ? '' : name,
          ]),
          readelfRows(path, '--syms', SYMBOL).map(([value, size, type, binding, index, name]) => [
            [fromHex(value), Number(size), KINDS[type], binding !== 'LOCAL'],
            index,
            type === 'SECTION' ? '' : name,
          ]),
        );
      }
    });

    it('strips a program, and leaves its symbols and what it loads', () => {
      const { path, elf } = sample;
      const stripped = `${path}.stripped`;
      writeFileSync(stripped, withoutSections(elf, isDebugging));
      assert.doesNotMatch(readelf(stripped, '--sections'), /\.debug/);
      for (const option of ['--syms', '--hex-dump=.text', '--hex-dump=.data']) {
        assert.equal(readelf(stripped, option), readelf(path, option));
      }
      assert.deepEqual(rawBinary(new Elf(readFileSync(stripped))), rawBinary(elf));
    });
  });
}

describe('a file that the debugger and the build cannot use', () => {
  const refusal = (path: string, problem: string): object => ({
    message: `Cannot read symbols from ${path}: the file ${problem}. Rebuild it.`,
  });

  it('is refused if it has 64 bits', async () => {
    const { path, elf } = await buildSample('riscv64', 4);
    assert.throws(() => Image.load('sample', path), refusal(path, 'is not for 32-bit x86'));
    assert.throws(() => parseGuestElf(elf.bytes), { message: 'not an ELF file for the i386' });
    assert.equal(isGuestProgram(elf.bytes), false);
  });

  it('is refused if it is not linked, is cut short, or is no ELF file', async () => {
    const { path, objectPath, elf } = await buildSample('i386', 4);
    assert.equal(isGuestProgram(elf.bytes), true);
    const load = (file: string) => () => Image.load('sample', file);
    assert.throws(load(objectPath), refusal(objectPath, 'is not a linked executable'));
    assert.throws(load(__filename), refusal(__filename, 'is not in ELF format'));
    for (const length of [5, 40, 100, elf.bytes.length - 1]) {
      const short = `${path}.short`;
      writeFileSync(short, elf.bytes.subarray(0, length));
      assert.throws(load(short), refusal(short, 'is cut short'));
    }
  });
});
