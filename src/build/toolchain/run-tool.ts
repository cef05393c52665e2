import { spawn } from 'node:child_process';
import { accessSync, constants } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';
import { isFile } from '../files';

/** A program and its first arguments. */
export type ToolCommand = readonly [program: string, ...args: string[]];

export interface ToolResult {
  readonly status: number;
  readonly stdout: Buffer | string;
  readonly stderr: string;
}

export interface ToolOptions {
  readonly cwd?: string;
  readonly input?: Buffer | string;
}

/** Left out so that a build depends on its options alone, and not on the shell that started it. */
const BUILD_VARIABLES =
  /^((GNU)?MAKE\w*|MFLAGS|(C|CPP|AS|LD)FLAGS|LDLIBS|CC|CPP|AS|LD|TOOLPREFIX|CPUS|SCHEDFLAG|QEMU\w*|GCC_COLORS)$/;

export function toolEnvironment(cwd?: string): NodeJS.ProcessEnv {
  const kept = Object.entries(process.env).filter(([name]) => !BUILD_VARIABLES.test(name));
  return { ...Object.fromEntries(kept), LC_ALL: 'C', PWD: cwd };
}

/** These differ from one terminal or folder to the next, and do not bear on what is built. */
const SESSION_VARIABLES = /^(_|(OLD)?PWD|PATH|SHELL|SHLVL|TERM)$/;

/** The variables of the environment that the makefiles or the compilers may read. */
export function environmentReadBy(rules: string): [name: string, value?: string][] {
  const words = new Set([...(rules.match(/\w+/g) ?? []), 'CPATH', 'C_INCLUDE_PATH']);
  return Object.entries(toolEnvironment())
    .filter(([name]) => words.has(name) && !SESSION_VARIABLES.test(name))
    .sort(([a], [b]) => (a < b ? -1 : 1));
}

export function canRun(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return isFile(path);
  } catch {
    return false;
  }
}

export function findProgram(name: string): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(isAbsolute);
  // An editor started from the Dock may not have Homebrew on its PATH.
  if (process.platform === 'darwin') folders.push('/opt/homebrew/bin', '/usr/local/bin');
  return (isAbsolute(name) ? [name] : folders.map((folder) => join(folder, name))).find(canRun);
}

/** Never rejects: a tool that cannot start has failed, as it would in a shell. */
export function runTool(
  [program, ...first]: ToolCommand,
  args: readonly string[],
  { cwd, input }: ToolOptions = {},
): Promise<ToolResult> {
  return new Promise((resolve) => {
    const child = spawn(program, [...first, ...args], { cwd, env: toolEnvironment(cwd) });
    const stdout: Buffer[] = [];
    const stderr: Buffer[] = [];
    child.stdout.on('data', (chunk: Buffer) => stdout.push(chunk));
    child.stderr.on('data', (chunk: Buffer) => stderr.push(chunk));
    child.stdin.on('error', () => undefined).end(input);
    child.on('error', (error) => resolve(failure(`${program}: ${error.message}`, 127)));
    child.on('close', (status) => {
      resolve({
        status: status ?? 1,
        stdout: Buffer.concat(stdout),
        stderr: Buffer.concat(stderr).toString(),
      });
    });
  });
}

export function success(stdout: Buffer | string = ''): ToolResult {
  return { status: 0, stdout, stderr: '' };
}

export function failure(message: string, status = 1): ToolResult {
  return { status, stdout: '', stderr: `${message}\n` };
}
