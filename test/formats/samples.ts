/** fixtures/sample.c, built by the portable clang for a 32-bit and a 64-bit processor. */

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { findPortableToolchain } from '../../src/build/toolchain/find-tools';
import { Elf } from '../../src/formats/elf/elf';
import { scratchFolder } from '../support/scratch';

export const TARGETS = {
  i386: {
    flags: ['--target=i386-unknown-none-elf'],
    textAddress: 0x80100000,
    addressSize: 4,
    /** By DWARF's numbers, as readelf names them. */
    registers: 'eax ecx edx ebx esp ebp esi edi eip'.split(' '),
  },
  riscv64: {
    flags: ['--target=riscv64-unknown-elf', '-march=rv64gc', '-mcmodel=medany'],
    // Above 4 GB, so that a reader that keeps only 32 bits of an address fails.
    textAddress: 0x3f80100000,
    addressSize: 8,
    registers: 'zero ra sp gp tp t0 t1 t2 s0 s1 a0 a1 a2 a3 a4 a5 a6 a7 s2 s3 s4 s5 s6 s7'.split(
      ' ',
    ),
  },
};
export type TargetName = keyof typeof TARGETS;
export const TARGET_NAMES = Object.keys(TARGETS) as TargetName[];

/** Both give the same code. The first has .eh_frame, and the second .debug_frame and compression. */
const FLAGS = {
  4: ['-gdwarf-4', '-fasynchronous-unwind-tables'],
  5: ['-gdwarf-5', '-fno-asynchronous-unwind-tables', '-fno-unwind-tables'],
};

export interface Sample {
  readonly path: string;
  readonly objectPath: string;
  readonly elf: Elf;
}

let folder: string | undefined;

export async function buildSample(target: TargetName, version: 4 | 5): Promise<Sample> {
  const path = join((folder ??= scratchFolder()), `${target}-${version}`);
  const objectPath = `${path}.o`;
  if (!existsSync(path)) {
    const toolchain = await findPortableToolchain();
    assert.ok(toolchain, 'The portable toolchain is not installed. Run "npm ci".');
    const run = ([program, ...first]: readonly string[], ...args: string[]): unknown =>
      execFileSync(program, [...first, ...args]);
    const { flags, textAddress } = TARGETS[target];
    const source = join(__dirname, 'fixtures/sample.c');
    const compile = ['-O2', '-ffunction-sections', '-c', source, '-o', objectPath];
    run(toolchain.compiler.command, ...flags, ...FLAGS[version], ...compile);
    const address = `0x${textAddress.toString(16)}`;
    const layout = ['-e', 'start', `--image-base=${address}`, `-Ttext=${address}`];
    const compression = `--compress-debug-sections=${version === 5 ? 'zlib' : 'none'}`;
    run(toolchain.linker, ...layout, compression, objectPath, '-o', path);
  }
  return { path, objectPath, elf: new Elf(readFileSync(path)) };
}

export function readelf(path: string, option: string): string {
  const env = { ...process.env, LC_ALL: 'C' };
  return execFileSync('readelf', ['--wide', option, path], { encoding: 'utf8', env });
}

/** The groups of each match in readelf's listing. There must be some. */
export function readelfRows(path: string, option: string, row: RegExp): string[][] {
  const listing = readelf(path, option);
  const rows = [...listing.matchAll(row)].map((match) => match.slice(1));
  assert.ok(rows.length > 0, `Nothing matches ${row} in:\n${listing}`);
  return rows;
}

export const fromHex = (digits: string): number => parseInt(digits, 16);
