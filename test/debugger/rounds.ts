/** The program `rounds`, compiled at each level of optimisation. */

import assert from 'node:assert/strict';
import { appendFileSync, copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { DebugClient } from '../support/debug-client';
import { replaceInFile } from '../support/scratch';

const FIXTURE = join(__dirname, 'fixtures/rounds.c');

const LEVELS = ['0', 'g', '2'];
export const ROUNDS = LEVELS.map((level) => `rounds${level}`);

export function addRounds(tree: string): void {
  const makefile = join(tree, 'Makefile');
  for (const level of LEVELS) {
    copyFileSync(FIXTURE, join(tree, `user/rounds${level}.c`));
    replaceInFile(makefile, /^UPROGS ?=/m, `$& _rounds${level}`);
    appendFileSync(makefile, `build/obj/user/rounds${level}.o: SQUEEZE = -O${level}\n`);
  }
}

/** The client is to be at the kernel's entry, with the program as its only command. */
export async function assertStopsPerRound(client: DebugClient, file: string): Promise<void> {
  const marks = [...readFileSync(FIXTURE, 'utf8').matchAll(/stops (\d+): (.*)/g)];
  await client.breakAt(file, ...marks.map(([text, , name]) => ({ text, logMessage: name })));
  await client.runInto('exit');
  const logged = client.output.split('\n');
  assert.deepEqual(
    marks.map(([, , name]) => `stops ${logged.filter((line) => line === name).length}: ${name}`),
    marks.map(([text]) => text),
  );
}

export async function assertArrayLengths(client: DebugClient, file: string): Promise<void> {
  await client.runTo(file, 'arrays: are full');
  const { line, grid } = await client.values('Locals');
  assert.deepEqual([line, grid], ['{3, 4, 5}', '{{0, 1, 2}, {3, 4, 5}}']);
  assert.equal(await client.evaluate('grid[1][1] + sizeof line'), '16');
}
