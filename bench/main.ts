/** Prints the figures as Markdown tables. `npm run bench -- --help` lists the options. */

import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Command, InvalidArgumentError } from 'commander';
import { qemuVersion } from '../test/support/qemu';
import { buildImages } from './images';
import type { Bench, Section } from './section';
import { build } from './sections/build';
import { coursework } from './sections/coursework';
import { recording, stepping } from './sections/debugger';
import { explaining, sanitizing, watching } from './sections/findings';
import { hunting } from './sections/hunt';
import { interactive } from './sections/interactive';
import { longRun } from './sections/long-run';
import { secondCpu, speed } from './sections/speed';

const SECTIONS: readonly Section[] = [
  speed,
  secondCpu,
  interactive,
  build,
  recording,
  stepping,
  watching,
  sanitizing,
  explaining,
  hunting,
  coursework,
  longRun,
];

interface Options {
  readonly rows?: readonly string[];
  readonly rounds: number;
  readonly qemu: boolean;
}

function parseRows(list: string): string[] {
  const known = SECTIONS.flatMap(({ id, rows }) => [id, ...rows.map((row) => row.id)]);
  const ids = list.split(',');
  const unknown = ids.find((id) => !known.includes(id));
  if (unknown !== undefined)
    throw new InvalidArgumentError(`"${unknown}" is none of: ${known.join(', ')}.`);
  return ids;
}

function parseRounds(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('It must be 1 or more.');
  return Number(text);
}

function printRow(cells: readonly string[]): void {
  console.log(`| ${cells.join(' | ')} |`);
}

/** A row that fails is reported, and the others still run. */
async function runSection(
  section: Section,
  bench: Bench,
  wanted?: readonly string[],
): Promise<void> {
  const rows = section.rows.filter(
    ({ id }) => !wanted || wanted.includes(id) || wanted.includes(section.id),
  );
  if (rows.length === 0) return;
  console.log(`\n### ${section.title}\n`);
  printRow(['', ...section.columns]);
  printRow(['---', ...section.columns.map(() => '---:')]);
  for (const row of rows) {
    try {
      printRow([row.label, ...(await row.measure(bench))]);
    } catch (error) {
      printRow([row.label, '**failed**']);
      console.error(error instanceof Error ? error.message : error);
      process.exitCode = 1;
    }
  }
}

async function run(folder: string | undefined, { rows, rounds, qemu }: Options): Promise<void> {
  // npm runs scripts in the package's folder, and says here where it was called.
  const tree = folder ? resolve(process.env.INIT_CWD ?? '.', folder) : join(__dirname, '../xv6');
  const tools = `Node ${process.versions.node}${qemu ? `, QEMU ${qemuVersion()}` : ''}`;
  console.log(`${tree}: medians of ${rounds}. ${cpus().length} × ${cpus()[0].model}, ${tools}.`);

  const scratch = mkdtempSync(join(tmpdir(), 'xv6-bench-'));
  process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
  let built: Promise<string> | undefined;
  const images = (): Promise<string> => (built ??= buildImages(tree, scratch));
  for (const section of SECTIONS) {
    await runSection(section, { tree, images, scratch, rounds, withQemu: qemu }, rows);
  }
}

const rowList = SECTIONS.map(({ id, rows }) => `  ${id}: ${rows.map((row) => row.id).join(', ')}`);
new Command('npm run bench --')
  .argument('[tree]', 'any x86 xv6 folder (default: the bundled system)')
  .option('--rows <ids>', 'only these sections and rows, separated by commas', parseRows)
  .option('--rounds <n>', 'how many times to take each measurement', parseRounds, 3)
  .option('--no-qemu', 'time our emulator alone')
  .addHelpText('after', `\nSections and their rows:\n${rowList.join('\n')}`)
  .action(run)
  .parseAsync()
  .catch((error: Error) => {
    console.error(error.message);
    process.exitCode = 1;
  });
