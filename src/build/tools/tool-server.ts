import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { UserError } from '../../user-error';
import { failure, toolEnvironment, type ToolResult } from '../toolchain/run-tool';
import { StandIn, type ToolCall } from './tool-call';

export interface MakeRun {
  readonly make: string;
  readonly args: readonly string[];
  readonly cwd: string;
  /** Put first on the PATH. Holds a stand-in for each tool that we answer for. */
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

function killGroup({ pid }: ChildProcess): void {
  try {
    if (pid !== undefined) process.kill(-pid, 'SIGKILL');
  } catch {
    // It has ended already.
  }
}

/**
 * Runs make, and answers its calls of the compiler and other tools from this process. So what we
 * do around each tool is ordinary code with shared state, and no call pays for starting or forking
 * Node.
 */
export async function runMake(run: MakeRun): Promise<{ status: number; output: string }> {
  run.signal?.throwIfAborted();
  const calls = mkdtempSync(join(tmpdir(), 'xv6-workbench-'));
  const { PATH = '' } = process.env;
  const child = spawn('/bin/sh', ['-c', SUPERVISOR, 'sh', run.make, ...run.args], {
    cwd: run.cwd,
    detached: true,
    stdio: ['ignore', 'pipe', 'ignore', 'pipe', 'pipe'],
    env: {
      ...toolEnvironment(run.cwd),
      PATH: run.standIns + delimiter + PATH,
      XV6_WORKBENCH_PATH: PATH,
      XV6_WORKBENCH_CALLS: calls,
    },
  });
  const stop = (): void => killGroup(child);
  run.signal?.addEventListener('abort', stop);
  child.on('exit', stop);
  (child.stdio[4] as Readable).resume();

  let output = '';
  child.stdout?.setEncoding('utf8').on('data', (text: string) => {
    if (output.length < MOST_OUTPUT) output += text;
  });

  const running = new Map<number, StandIn>();
  async function serve(pid: number): Promise<void> {
    const standIn = new StandIn(join(calls, String(pid)));
    running.set(pid, standIn);
    const result = await run
      .answer(standIn.call)
      .catch((error: Error) =>
        failure(`${basename(standIn.call.program)}: error: ${error.message}`),
      );
    standIn.finish(result);
    running.delete(pid);
    standIn.dispose();
  }
  let fault: Error | undefined;
  // A stand-in sends its process id to start with, and then that and the status of each tool it ran.
  createInterface(child.stdio[3] as Readable).on('line', (line) => {
    const [pid, status] = line.split(' ').map(Number);
    if (status !== undefined) return running.get(pid)?.toolEnded(status);
    serve(pid).catch((error: Error) => {
      fault ??= error;
      stop();
    });
  });

  try {
    const [status] = (await once(child, 'close')) as [number | null];
    run.signal?.throwIfAborted();
    if (fault) throw fault;
    if (status === null) throw new UserError('make was killed. Build again.');
    return { status, output };
  } finally {
    run.signal?.removeEventListener('abort', stop);
    for (const standIn of running.values()) standIn.dispose();
    rmSync(calls, { recursive: true, force: true });
  }
}
