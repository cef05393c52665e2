/** Plants a mistake in a copy of the bundled system, runs it as a student would, and reads the findings. */

import assert from 'node:assert/strict';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import type { FindingKind } from '../../src/analyses/findings';
import { CLI, type Outcome, startNode } from '../recording/command';
import { copyBundledTree, scratchFolder } from '../support/scratch';
import { type Edit, edit, mutant } from '../support/tree-edits';

const LEVELS = ['-O0', '-O2'] as const;
const MISTAKES_AT_BOTH_LEVELS = 3;
export type OptimizationLevel = (typeof LEVELS)[number];

interface ReportedFrame {
  readonly function: string;
  readonly file?: string;
  readonly line?: number;
}

/** An entry of a `--findings` file. */
export interface ReportedFinding {
  readonly kind: FindingKind;
  readonly message: string;
  readonly details: readonly string[];
  readonly names: readonly string[];
  readonly rerun: readonly string[];
  readonly places: readonly (ReportedFrame & { role: string; stack: readonly ReportedFrame[] })[];
}

export interface Report extends Outcome {
  readonly findings: readonly ReportedFinding[];
  readonly notices: readonly string[];
}

export interface Variant {
  /** In a mistake, a `// HERE` marks the line of the first place, and `// ALSO` those of others. */
  readonly edits: readonly Edit[];
  readonly commands: readonly string[];
  /** Further arguments, such as `--sanitize` or `--cpus`. */
  readonly flags?: readonly string[];
  /** Default `run`. */
  readonly command?: 'run' | 'hunt';
  /** By default, both for the first few mistakes of a kind, and then one. */
  readonly levels?: readonly OptimizationLevel[];
  /** Further assertions. */
  readonly check?: (report: Report) => void;
}

export interface Mistake extends Variant {
  readonly message?: RegExp;
}

/** Adds a user program to the disk. `body` follows `#include "user.h"`. */
export const program =
  (name: string, body: string): Edit =>
  (tree) => {
    writeFileSync(join(tree, 'user', `${name}.c`), `#include "user.h"\n${body}`);
    edit('Makefile', 'UPROGS=\\\n', `UPROGS=\\\n\t_${name}\\\n`)(tree);
  };

/** One folder for each level, so that a build compiles only what differs from the last. */
const folders = new Map<OptimizationLevel, string>();

/** The tree is good until the next call for this level. */
export function plantedTree(level: OptimizationLevel, ...edits: readonly Edit[]): string {
  const tree = folders.get(level) ?? join(scratchFolder(), 'xv6');
  folders.set(level, tree);
  rmSync(tree, { recursive: true, force: true });
  copyBundledTree(tree);
  for (const apply of [edit('Makefile', ' -Og ', ` ${level} `), ...edits]) apply(tree);
  return tree;
}

/** Runs the command line with `--findings`. */
export async function reportOf(args: readonly string[]): Promise<Report> {
  const file = join(scratchFolder(), 'findings.json');
  const outcome = await startNode([CLI, ...args, '--findings', file]).outcome;
  assert.ok([0, 1, 124].includes(outcome.status ?? -1), outcome.stderr);
  assert.doesNotMatch(outcome.stderr, /internal error/i);
  return { ...outcome, ...(JSON.parse(readFileSync(file, 'utf8')) as Omit<Report, keyof Outcome>) };
}

function markedLines(tree: string, marker: string): string[] {
  const files = readdirSync(tree, { recursive: true, encoding: 'utf8' });
  return files
    .filter((file) => /\.[chS]$/.test(file))
    .flatMap((file) =>
      readFileSync(join(tree, file), 'utf8')
        .split('\n')
        .flatMap((text, index) => (text.includes(`// ${marker}`) ? `${file}:${index + 1}` : [])),
    );
}

/** How many variants have been declared that leave their level open, by kind. */
const declared = new Map<FindingKind | 'fair', number>();

/** Every variant at both levels would take too long for CI, so later ones of a kind take turns. */
function defaultLevels(kind: FindingKind | 'fair'): readonly OptimizationLevel[] {
  const count = declared.get(kind) ?? 0;
  declared.set(kind, count + 1);
  const isEarly = kind !== 'fair' && count < MISTAKES_AT_BOTH_LEVELS;
  return isEarly || process.env.ALL_LEVELS ? LEVELS : [LEVELS[count % LEVELS.length]];
}

function testVariant(
  kind: FindingKind | 'fair',
  name: string,
  variant: Variant,
  judge: (report: Report, tree: string) => void,
): void {
  const { edits, commands, flags = [], command = 'run', levels = defaultLevels(kind) } = variant;
  for (const level of levels) {
    it(`${name}, at ${level}`, async () => {
      const tree = plantedTree(level, mutant(name, ...edits));
      const typed = commands.flatMap((text) => ['-c', text]);
      const report = await reportOf([command, tree, '--timeout', '200', ...typed, ...flags]);
      if (process.env.SHOW_FINDINGS) console.log(report.stderr);
      judge(report, tree);
      variant.check?.(report);
    });
  }
}

/** Tests that the first finding is of this kind, and names the marked lines. */
export function finds(kind: FindingKind, name: string, mistake: Mistake): void {
  testVariant(kind, name, mistake, ({ findings: [first], stderr }, tree) => {
    assert.equal(first?.kind, kind, stderr);
    const lines = first.places.map(({ file, line }) => `${file && relative(tree, file)}:${line}`);
    assert.deepEqual(lines.slice(0, 1), markedLines(tree, 'HERE'), stderr);
    for (const line of markedLines(tree, 'ALSO'))
      assert.ok(lines.includes(line), `No place is ${line}:\n${stderr}`);
    if (mistake.message) assert.match(first.message, mistake.message);
  });
}

/** Tests that fair work runs to its end with no finding but killed processes, and no detector off. */
export function findsNothing(name: string, variant: Variant): void {
  testVariant('fair', name, variant, ({ findings, notices, status, stderr }) => {
    const kinds = findings.map(({ kind }) => kind).filter((kind) => kind !== 'fault');
    assert.deepEqual({ kinds, notices, status }, { kinds: [], notices: [], status: 0 }, stderr);
  });
}
