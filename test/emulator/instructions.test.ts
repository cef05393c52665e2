import assert from 'node:assert/strict';
import { ROWS } from '../../emulator/x86/cpu/opcodes/table';
import { EAGER_JIT, HANDLERS, INTERPRETER } from './engines';
import { assertAgreement, outcomesIn } from './instructions/compare';
import { generateSamples, type Sample } from './instructions/generate';
import type { State } from './instructions/layout';
import { SEED } from './random';

const BREAKPOINT = 3;
/** In ring 3 these always trap. The bare-metal programs run them in ring 0. */
const ALWAYS_TRAP = /^(ud2|hlt|clts|l[gil]dt|ltr|lmsw|invlpg|invd|wbinvd|rdmsr|wrmsr)$/;

describe('generated cases for every row of the opcode table', () => {
  let samples: Sample[];
  let interpreted: State[];

  before(() => {
    samples = generateSamples(SEED);
    interpreted = outcomesIn(INTERPRETER, samples);
  });

  it('run each instruction that ring 3 may use to its end', () => {
    const rows = samples.flatMap(({ row, states }) => states.map(() => row));
    const completed = new Set(rows.filter((_, i) => interpreted[i].words.vector === BREAKPOINT));
    // A transfer to a random address ends in a page fault there.
    const missed = ROWS.filter(
      (row) =>
        !completed.has(row) &&
        !ALWAYS_TRAP.test(row.mnemonic) &&
        !row.operands.includes('Rd') &&
        !/^(l?jmp|l?call|[il]?ret|int)$/.test(row.mnemonic),
    );
    assert.deepEqual(
      missed.map(({ encoding }) => encoding),
      [],
    );
  });

  it('end in the JIT exactly as in the interpreter, undefined flags and all', () => {
    assertAgreement(samples, outcomesIn(EAGER_JIT, samples), interpreted);
  });

  it('end in handlers exactly as in the interpreter', () => {
    assertAgreement(samples, outcomesIn(HANDLERS, samples), interpreted);
  });
});
