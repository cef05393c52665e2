import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { join } from 'node:path';
import { packageRoot } from '../../src/build';

export interface Outcome {
  readonly status: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

export interface Started {
  readonly child: ChildProcessWithoutNullStreams;
  readonly outcome: Promise<Outcome>;
  /** Resolves once standard output matches, and rejects if it ends first. */
  readonly printed: (pattern: RegExp) => Promise<void>;
}

export const CLI = join(packageRoot(), 'dist', 'cli.js');

/** Starts the bundled `xv6-workbench run`. */
export function startRun(options: readonly string[], prelude?: string): Started {
  return startNode([CLI, 'run', '--timeout', '100', ...options], prelude);
}

/** `prelude` is for the shell that runs it. */
export function startNode(args: readonly string[], prelude = ':'): Started {
  const child = spawn('sh', ['-c', `${prelude}; exec "$@"`, 'sh', process.execPath, ...args]);
  let stdout = '';
  let stderr = '';
  child.stdout.setEncoding('utf8').on('data', (text: string) => (stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text: string) => (stderr += text));
  const outcome = new Promise<Outcome>((resolve) => {
    child.on('close', (status) => resolve({ status, stdout, stderr }));
  });
  const printed = (pattern: RegExp): Promise<void> =>
    new Promise((resolve, reject) => {
      const check = (): void => void (pattern.test(stdout) && resolve());
      child.stdout.on('data', check);
      check();
      void outcome.then(() => reject(new Error(`No ${pattern} in:\n${stdout}${stderr}`)));
    });
  return { child, outcome, printed };
}

export function run(...options: string[]): Promise<Outcome> {
  return startRun(options).outcome;
}
