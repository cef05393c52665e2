/** What gdb, attached to QEMU, and readelf say about a build. */

import { execFile } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import type { BuiltSystem } from '../../src/build';
import { withQemu } from '../support/qemu';
import { scratchFolder } from '../support/scratch';

export interface GdbFrame {
  readonly name: string;
  readonly pc: number;
  readonly file: string | null;
  readonly line: number;
  /** Null for one that is not a scalar, or that gdb cannot be trusted with. */
  readonly variables: Record<string, string | null>;
}

export interface GdbJob {
  /** The command to type, and its ELF file. */
  readonly command: string;
  readonly program: string;
  /** Where in that program to begin, and the code there in hex. */
  readonly start: number;
  readonly code: string;
  /** Set to zero at the start. The address is an expression. */
  readonly wipe: { readonly address: string; readonly length: number };
  /** Evaluated at the start. */
  readonly expressions: readonly string[];
  readonly steps: number;
}

export interface GdbSamples {
  readonly values: Record<string, string>;
  /** One for each step. */
  readonly stacks: GdbFrame[][];
}

async function runTool(
  tool: string,
  args: string[],
  env?: NodeJS.ProcessEnv,
): Promise<{ stdout: string; stderr: string }> {
  const options = { env: { ...process.env, ...env }, maxBuffer: 1 << 26, timeout: 200_000 };
  try {
    return await promisify(execFile)(tool, args, options);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    const install = 'apt install gdb binutils';
    throw new Error(`${tool} is not on the PATH. On Debian: "${install}".`, { cause: error });
  }
}

export async function sampleWithGdb(system: BuiltSystem, job: GdbJob): Promise<GdbSamples> {
  const folder = scratchFolder();
  const [socket, output] = [join(folder, 'gdb'), join(folder, 'samples.json')];
  const extraArguments = ['-S', '-gdb', `unix:${socket},server=on,wait=off`];
  await withQemu({ disks: [system.bootImage, system.fsImage], extraArguments }, async (qemu) => {
    const script = join(__dirname, 'gdb-samples.py');
    const JOB = JSON.stringify({ ...job, socket, output });
    const gdb = runTool('gdb', ['-nx', '-batch', '-x', script, system.kernelElf ?? ''], { JOB });
    const [{ stderr }] = await Promise.all([
      gdb,
      qemu.waitForPrompt().then(() => qemu.type(`${job.command}\n`)),
    ]);
    if (!existsSync(output)) throw new Error(`gdb's script failed:\n${stderr}`);
  });
  return JSON.parse(readFileSync(output, 'utf8')) as GdbSamples;
}

/** Each row as `address file:line`, with ` stmt` if it is one. Rows that cover no code are left out. */
export async function readelfLineRows(elf: string): Promise<string[]> {
  const { stdout: listing } = await runTool('readelf', ['--wide', '--debug-dump=decodedline', elf]);
  const rows: string[] = [];
  for (const match of listing.matchAll(/^(\S+) +(\d+|-) +(0x[\da-f]+|0)\b.*?( x)?$/gm)) {
    const [, file, line, address, statement] = match;
    const prefix = `${Number(address)} `;
    if (line !== '-') rows.push(`${prefix}${basename(file)}:${line}${statement ? ' stmt' : ''}`);
    else while (rows.at(-1)?.startsWith(prefix)) rows.pop();
  }
  return rows;
}
