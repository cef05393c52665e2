/** The programs in fixtures/, which look at the kernel from inside the guest. */

import { cpSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { prepareSystem } from '../../src/build';
import { type BootOptions, bootGuest, type TestGuest } from '../support/guest';
import { copyBundledTree } from '../support/scratch';

export const POLICIES = ['DEFAULT', 'FCFS', 'SML', 'DML'] as const;
export type Policy = (typeof POLICIES)[number];

const FIXTURES = join(__dirname, 'fixtures');

async function buildProbes(): Promise<string[]> {
  const tree = copyBundledTree();
  cpSync(FIXTURES, join(tree, 'user'), { recursive: true });
  const names = readdirSync(FIXTURES).map((file) => `_${basename(file, '.c')}`);
  const system = await prepareSystem({ tree, makeVariables: { UPROGS: names.join(' ') } });
  return system.programs.map((program) => program.elf);
}

let probes: Promise<string[]> | undefined;

function probeFiles(): Promise<string[]> {
  return (probes ??= buildProbes());
}

/** The bundled system with the probes on its disk, on one CPU unless asked otherwise. */
export async function bootWithProbes(options: BootOptions = {}): Promise<TestGuest> {
  return bootGuest({ cpus: 1, files: await probeFiles(), ...options });
}

export interface Counts {
  readonly pid: number;
  readonly ready: number;
  readonly run: number;
  readonly sleep: number;
}

/** Runs fixtures/turns.c. The counts are wait2's, in order of pid. */
export function runTurns(guest: TestGuest, scripts: string): { order: string; counts: Counts[] } {
  const [order, ...rows] = guest.run(`turns ${scripts}`).trimEnd().split('\n');
  const counts = rows.map((row) => {
    const [pid, ready, run, sleep] = row.split(' ').map(Number);
    return { pid, ready, run, sleep };
  });
  return { order, counts: counts.sort((a, b) => a.pid - b.pid) };
}
