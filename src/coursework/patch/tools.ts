import { execFile } from 'node:child_process';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { UserError } from '../../user-error';

const MOST_OUTPUT = 256 << 20;

export interface ProgramOptions {
  readonly cwd: string;
  readonly env?: NodeJS.ProcessEnv;
  readonly input?: string;
}

export class ProgramFailed extends UserError {}

/** Gives the standard output. A failure's message is what the program said. */
export function runProgram(
  program: string,
  args: readonly string[],
  { cwd, env, input }: ProgramOptions,
): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const environment = { ...process.env, LC_ALL: 'C', ...env };
    const options = { cwd, env: environment, encoding: 'buffer', maxBuffer: MOST_OUTPUT } as const;
    const child = execFile(program, args, options, (error, stdout, stderr) => {
      if (!error) resolve(stdout);
      else if (error.code === 'ENOENT') reject(new UserError(`This needs ${program}. Install it.`));
      else reject(new ProgramFailed(`${String(stderr)}${String(stdout)}`.trim() || error.message));
    });
    child.stdin?.on('error', () => undefined).end(input);
  });
}

export async function withScratchFolder<T>(use: (folder: string) => Promise<T>): Promise<T> {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'xv6-workbench-')));
  try {
    return await use(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** As a grader would, but never stopping to ask. */
export async function applyPatch(file: string, cwd: string): Promise<void> {
  try {
    await runProgram('patch', ['-p1', '--force', '--no-backup-if-mismatch', '-i', file], { cwd });
  } catch (error) {
    if (!(error instanceof ProgramFailed)) throw error;
    const complaints = error.message.split('\n').filter((line) => !line.startsWith('patching '));
    throw new UserError(`patch -p1 does not apply it: ${complaints[0]}\n${error.message}`);
  }
}
