import type { Command } from 'commander';
import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { type JobControl, printable } from '../coursework';
import { UserError } from '../user-error';
import { addMakeOptions, integerIn } from './options';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const ERASE_LINE = '\r\x1b[K';

export function addJobOptions(command: Command): Command {
  return addJobsOption(addMakeOptions(command));
}

export function addJobsOption(command: Command): Command {
  return command.option(
    '-j, --jobs <n>',
    'builds and machines at once (default: the cores, up to 8)',
    integerIn(1, 256),
  );
}

/** A report that cannot be written is better refused before the work than after it. */
export function checkWritable(...paths: (string | undefined)[]): void {
  for (const path of paths.flatMap((each) => (each === undefined ? [] : resolve(each)))) {
    if (!existsSync(dirname(path))) throw new UserError(`There is no folder ${dirname(path)}.`);
    if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) {
      throw new UserError(`${path} is a folder. Name a file.`);
    }
    accessSync(existsSync(path) ? path : dirname(path), constants.W_OK);
  }
}

export function clearProgress(): void {
  if (process.stderr.isTTY) process.stderr.write(ERASE_LINE);
}

/** Shows a line of progress on a terminal. Ctrl-C cancels. */
export async function inTerminal<T>(
  { jobs }: { jobs?: number },
  job: (control: JobControl) => Promise<T>,
): Promise<T> {
  const { stderr } = process;
  const interrupt = new AbortController();
  const cancel = (): void => interrupt.abort();
  const onProgress = (message: string): void => {
    const line = printable(message).slice(0, (stderr.columns || 80) - 1);
    if (stderr.isTTY) stderr.write(ERASE_LINE + line);
  };
  for (const name of STOP_SIGNALS) process.on(name, cancel);
  try {
    return await job({ jobs, signal: interrupt.signal, onProgress });
  } finally {
    for (const name of STOP_SIGNALS) process.off(name, cancel);
    clearProgress();
  }
}
