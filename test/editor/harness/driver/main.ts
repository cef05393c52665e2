import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { runInThisContext } from 'node:vm';
import * as vscode from 'vscode';

export interface Call {
  readonly id: number;
  readonly source: string;
  readonly argument: unknown;
}

export interface Reply {
  readonly id: number;
  readonly value?: unknown;
  readonly error?: string;
}

type Task = (api: typeof vscode, argument: unknown) => unknown;

async function perform({ id, source, argument }: Call): Promise<Reply> {
  try {
    // The test loader wraps named functions in calls of `__name`.
    const task = runInThisContext(`((__name) => (${source}))((value) => value)`) as Task;
    return { id, value: await task(vscode, argument) };
  } catch (error) {
    return { id, error: error instanceof Error ? error.stack : String(error) };
  }
}

/** Connects to the test process, whose socket the harness names in the environment. */
export function activate(): void {
  const socket = connect(process.env.XV6_TEST_DRIVER ?? '');
  createInterface(socket).on('line', (line) => {
    void perform(JSON.parse(line) as Call).then((reply) =>
      socket.write(`${JSON.stringify(reply)}\n`),
    );
  });
}
