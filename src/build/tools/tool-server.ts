import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  closeSync,
  constants,
  existsSync,
  mkdtempSync,
  openSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { packageRoot } from '../package-root';
import { failure, toolEnvironment, type ToolResult } from '../toolchain/run-tool';

/** One use of resources/tool.sh by make or by something that make ran. */
export interface ToolCall {
  /** The name or path that it was run by. */
  readonly program: string;
  readonly cwd: string;
  readonly args: readonly string[];
  readonly input?: Buffer;
}

export interface MakeRun {
  readonly make: string;
  readonly args: readonly string[];
  readonly cwd: string;
  /** Put first on the PATH. Holds a copy of tool.sh for each tool that we answer for. */
  readonly standIns: string;
  readonly answer: (call: ToolCall) => Promise<ToolResult>;
  readonly signal?: AbortSignal;
}

const MOST_OUTPUT = 4 << 20;

/**
 * Runs make in a process group of its own, beside a watcher that holds the other end of our
 * descriptor 4. However we end, even by SIGKILL, that closes, and the watcher ends the group.
 */
const SUPERVISOR = `
  (read -r _ <&4; rm -rf "$XV6_WORKBENCH_CALLS"; kill -s KILL 0) >/dev/null 2>&1 3>&- &
  exec "$@" 2>&1 4>&-`;

export function writeStandIn(path: string): void {
  writeFileSync(path, readFileSync(join(packageRoot(), 'resources/tool.sh')), { mode: 0o755 });
}

async function serve(call: string, answer: MakeRun['answer']): Promise<void> {
  const [program, cwd, ...args] = readFileSync(`${call}.request`, 'utf8').split('\0').slice(0, -1);
  const input = existsSync(`${call}.in`) ? readFileSync(`${call}.in`) : undefined;
  const result = await answer({ program, cwd, args, input }).catch((error: Error) =>
    failure(`${program.replace(/.*\//, '')}: error: ${error.message}`),
  );
  writeFileSync(`${call}.out`, result.stdout);
  writeFileSync(`${call}.err`, result.stderr);
  const reply = openSync(`${call}.reply`, constants.O_WRONLY | constants.O_NONBLOCK);
  writeFileSync(reply, `${result.status}\n`);
  closeSync(reply);
  // Another call may get the same process id.
  for (const suffix of ['reply', 'in']) rmSync(`${call}.${suffix}`, { force: true });
}

function killGroup({ pid }: ChildProcess): void {
  try {
    if (pid !== undefined) process.kill(-pid, 'SIGKILL');
  } catch {
    // It has ended already.
  }
}

/**
 * Runs make, and answers its calls of the compiler and other tools from this process. So what we
 * do around each tool is ordinary code with shared state, and no call pays for starting Node.
 */
export async function runMake(run: MakeRun): Promise<{ status: number; output: string }> {
  run.signal?.throwIfAborted();
  const calls = mkdtempSync(join(tmpdir(), 'xv6-workbench-'));
  const child = spawn('/bin/sh', ['-c', SUPERVISOR, 'sh', run.make, ...run.args], {
    cwd: run.cwd,
    detached: true,
    stdio: ['ignore', 'pipe', 'ignore', 'pipe', 'pipe'],
    env: {
      ...toolEnvironment(run.cwd),
      PATH: run.standIns + delimiter + (process.env.PATH ?? ''),
      XV6_WORKBENCH_CALLS: calls,
    },
  });
  const stop = (): void => killGroup(child);
  run.signal?.addEventListener('abort', stop);

  let output = '';
  child.stdout?.setEncoding('utf8').on('data', (text: string) => {
    if (output.length < MOST_OUTPUT) output += text;
  });
  const answers: Promise<void>[] = [];
  let fault: Error | undefined;
  createInterface(child.stdio[3] as Readable).on('line', (pid) => {
    const served = serve(join(calls, String(Number(pid))), run.answer);
    answers.push(
      served.catch((error: Error) => {
        fault ??= error;
        stop();
      }),
    );
  });
  (child.stdio[4] as Readable).resume();
  child.on('exit', stop);

  try {
    const [status] = (await once(child, 'close')) as [number | null];
    await Promise.all(answers);
    run.signal?.throwIfAborted();
    if (fault) throw fault;
    return { status: status ?? 1, output };
  } finally {
    run.signal?.removeEventListener('abort', stop);
    rmSync(calls, { recursive: true, force: true });
  }
}
