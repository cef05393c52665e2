import assert from 'node:assert/strict';
import { FormatError } from '../../src/formats/byte-reader';
import { CallFrames } from '../../src/formats/dwarf/call-frames';
import { At } from '../../src/formats/dwarf/constants';
import { type Entry, readUnits } from '../../src/formats/dwarf/entries';
import { locate, type Location } from '../../src/formats/dwarf/evaluator';
import { readLineProgram } from '../../src/formats/dwarf/line-program';
import { expressionAt, rangesOf } from '../../src/formats/dwarf/lists';
import { Elf } from '../../src/formats/elf/elf';
import { Random } from '../emulator/random';
import {
  buildSample,
  fromHex,
  readelf,
  readelfRows,
  type Sample,
  TARGET_NAMES,
  TARGETS,
} from './samples';

const entriesOf = (elf: Elf): [number, Entry][] => [...(readUnits(elf).at(0)?.entries ?? [])];

function codeAddresses(elf: Elf): number[] {
  const { start, end } = elf.section('.text')!;
  return Array.from({ length: end - start }, (_, offset) => start + offset);
}

/** Needs nothing from a running program. */
function placeOf({ unit }: Entry, expression: Uint8Array): Location {
  const unknown = (): undefined => undefined;
  const indexedAddress = (index: number): number => unit.indexedAddress(index);
  return locate(expression, unit.addressSize, { register: unknown, read: unknown, indexedAddress });
}

for (const target of TARGET_NAMES) {
  for (const version of [4, 5] as const) {
    describe(`the DWARF ${version} readers, beside readelf, for ${target}`, () => {
      let sample: Sample;
      /** readelf misreads DWARF 5's indexed lists, so it reads those of the same code in DWARF 4. */
      let withPlainLists: string;
      before(async () => {
        sample = await buildSample(target, version);
        withPlainLists = (await buildSample(target, 4)).path;
      });

      it('read the entries, with their names and addresses', () => {
        const listed = readelf(sample.path, '--debug-dump=info')
          .split(/^ <\d+></m)
          .filter((text) => /^\w+>: Abbrev Number: [1-9]/.test(text))
          .map((text) => {
            const address = /DW_AT_low_pc .*[ )](\w+)$/m.exec(text)?.[1];
            return [
              fromHex(text),
              /DW_AT_name .*: (.*)/.exec(text)?.[1],
              address && Number(address),
            ];
          });
        assert.ok(listed.length > 20);
        assert.deepEqual(
          entriesOf(sample.elf).map(([at, e]) => [at, e.string(At.name), e.address(At.lowPc)]),
          listed,
        );
      });

      it('read the line table', () => {
        const { sequences } = readLineProgram(readUnits(sample.elf)[0], (path) => path);
        const row = /^\S*sample\.c +(\d+|-) +(0x\w+).*?( x)?$/gm;
        assert.deepEqual(
          sequences.flatMap(({ rows, end }) => [
            ...rows.map(({ line, address, isStatement }) => [line, address, isStatement]),
            [end],
          ]),
          readelfRows(sample.path, '--debug-dump=decodedline', row).map(([line, address, x]) =>
            line === '-' ? [Number(address)] : [Number(line), Number(address), x !== undefined],
          ),
        );
      });

      it('read the range lists', () => {
        const rows = readelfRows(
          withPlainLists,
          '--debug-dump=Ranges',
          /^ +\w{8} (\w+) (\w+) *$/gm,
        );
        const ranges = entriesOf(sample.elf).flatMap(([, e]) =>
          e.has(At.ranges) ? rangesOf(e) : [],
        );
        assert.deepEqual(
          ranges.map(({ start, end }) => [start, end]).sort(),
          rows.map((row) => row.map(fromHex)).sort(),
        );
      });

      it('say at every address which register holds each variable', () => {
        const item = /^ +\w{8} (\w+) (\w+) \(DW_OP_reg(\d+) \(\w+\)\)$/gm;
        const items = readelfRows(withPlainLists, '--debug-dump=loc', item);
        const variables = entriesOf(sample.elf)
          .map(([, entry]) => entry)
          .filter(({ attributes }) => (attributes.get(At.location)?.kind ?? 'block') !== 'block');
        for (const address of codeAddresses(sample.elf)) {
          const registers = variables.flatMap((entry) => {
            const expression = expressionAt(entry, At.location, address);
            const place = expression && placeOf(entry, expression);
            return place?.kind === 'register' ? [place.register] : [];
          });
          const expected = items
            .filter(([start, end]) => fromHex(start) <= address && address < fromHex(end))
            .map(([, , register]) => Number(register));
          assert.deepEqual(registers.sort(), expected.sort(), `at ${address.toString(16)}`);
        }
      });

      it('locate a global variable', () => {
        const [[address]] = readelfRows(sample.path, '--syms', /: (\w+) .* origin$/gm);
        const [, origin] = entriesOf(sample.elf).find(([, { name }]) => name === 'origin')!;
        assert.deepEqual(placeOf(origin, expressionAt(origin, At.location, 0)!), {
          kind: 'memory',
          address: fromHex(address),
        });
      });

      it('read the call frames', () => {
        assert.ok(sample.elf.section(version === 4 ? '.eh_frame' : '.debug_frame'));
        const { registers: names } = TARGETS[target];
        const frames = new CallFrames(sample.elf);
        const listing = readelf(sample.path, '--debug-dump=frames-interp');
        const returnAddress = Number(/ ra=(\d+)/.exec(listing)?.[1]);
        const tables = [...listing.matchAll(/ FDE .*\n +LOC +CFA(.*)\n((?:.+\n)+)/g)];
        assert.equal(tables.length, 3);
        for (const [, heading, rows] of tables) {
          const columns = (heading.match(/\w+/g) ?? []).map((name) =>
            name === 'ra' ? returnAddress : names.indexOf(name),
          );
          for (const row of rows.trimEnd().split('\n')) {
            const [address, cfa, ...saved] = row.trim().split(/ +/);
            const [base, offset] = cfa.split('+');
            const rules = saved.flatMap((rule, column) =>
              rule === 'u'
                ? []
                : [[columns[column], { kind: 'at', offset: +rule.slice(1) }] as const],
            );
            assert.deepEqual(frames.rulesAt(fromHex(address)), {
              cfa: { register: names.indexOf(base), offset: Number(offset) },
              registers: new Map(rules),
              returnAddress,
            });
          }
        }
        assert.equal(frames.rulesAt(sample.elf.section('.text')!.end), undefined);
      });
    });
  }
}

describe('a damaged 64-bit file', () => {
  function readAllOf(elf: Elf, address: number): void {
    void elf.symbols;
    new CallFrames(elf).rulesAt(address);
    for (const unit of readUnits(elf)) readLineProgram(unit, (path) => path);
    for (const [, entry] of entriesOf(elf)) {
      rangesOf(entry);
      const expression = expressionAt(entry, At.location, address);
      if (expression) placeOf(entry, expression);
    }
  }

  it('gives an answer or a FormatError', async () => {
    const rounds = 1000;
    const samples = [await buildSample('riscv64', 4), await buildSample('riscv64', 5)];
    let refused = 0;
    for (let seed = 0; seed < rounds; seed++) {
      const random = new Random(seed);
      const { elf } = random.pick(samples);
      const bytes = new Uint8Array(elf.bytes);
      const { offset, size } = random.pick([
        { offset: 0, size: elf.layout.fileHeader.size },
        { offset: elf.header.sectionTable, size: bytes.length - elf.header.sectionTable },
        ...elf.sections.slice(1).map(({ header }) => header),
      ]);
      const at = offset + random.below(size);
      bytes.fill(random.pick([0, 0x80, 0xff, random.word()]), at, at + random.pick([1, 1, 8]));
      try {
        readAllOf(new Elf(bytes), random.pick(codeAddresses(elf)));
      } catch (error) {
        assert.ok(error instanceof FormatError, `Seed ${seed}: ${(error as Error).stack}`);
        refused++;
      }
    }
    assert.ok(refused > rounds / 20 && refused < rounds, `${refused} were refused`);
  });
});
