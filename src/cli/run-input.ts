import { createInterface } from 'node:readline';
import { CONTROL_A, CONTROL_C, CONTROL_D, ENTER } from '../console';
import type { Runtime } from '../runtime';

/** A pipe is read no further ahead than this many keys. */
const READ_AHEAD = 10_000;
const HINT_AFTER_MS = 10_000;

/** Where `run` gets its keys, which also decides its pace and when it ends. */
export interface RunInput {
  /** Asked all the time. */
  isDone(): boolean;
  /** For somebody outside, so the guest should keep to the host's clock. */
  isWaiting(): boolean;
  close(): void;
}

type Hint = (message: string) => void;

/** `-c`, whose texts the runtime already has. */
export function commandInput(runtime: Runtime, hint: Hint): RunInput {
  let activity: number | undefined;
  const timer = setInterval(() => {
    if (activity === runtime.console.activity && runtime.idle && !runtime.atPrompt) {
      hint(
        'xv6 is idle, but shows no prompt. If its prompt is not "$ ", name it with --prompt. --timeout sets a limit.',
      );
      clearInterval(timer);
    }
    activity = runtime.console.activity;
  }, HINT_AFTER_MS);
  return {
    isDone: () => runtime.atPrompt,
    isWaiting: () => false,
    close: () => clearInterval(timer),
  };
}

/** Lines from a pipe or a file are typed as the guest asks for them, and its end is Ctrl-D. */
export function pipedInput(runtime: Runtime, hint: Hint): RunInput {
  const commands = commandInput(runtime, hint);
  let ended = false;
  const lines = createInterface({ input: process.stdin, crlfDelay: Infinity })
    .on('line', (line) => {
      runtime.type(line + ENTER);
      if (runtime.backlog > READ_AHEAD) lines.pause();
    })
    .on('close', () => (ended = true));
  return {
    isDone: () => {
      if (!ended && runtime.backlog === 0) lines.resume();
      if (ended && runtime.wantsInput) runtime.type(CONTROL_D);
      return ended && runtime.atPrompt;
    },
    isWaiting: () => !ended && (runtime.atPrompt || runtime.wantsInput),
    close: () => {
      commands.close();
      lines.close();
      process.stdin.destroy();
    },
  };
}

/** A person at a terminal. Ctrl-A is an escape, as in QEMU: x quits, and any other key is sent. */
export function keyboardInput(runtime: Runtime, hint: Hint, quit: () => void): RunInput {
  const { stdin } = process;
  let escaped = false;
  hint('Ctrl-C or Ctrl-A x quits. Ctrl-A Ctrl-C sends Ctrl-C to xv6.');
  stdin.setRawMode(true).setEncoding('utf8');
  stdin.on('end', quit).on('data', (data: string) => {
    let keys = '';
    for (const character of data) {
      if (character === (escaped ? 'x' : CONTROL_C)) return quit();
      escaped = !escaped && character === CONTROL_A;
      if (!escaped) keys += character;
    }
    if (keys !== '') runtime.type(keys);
  });
  return {
    isDone: () => false,
    isWaiting: () => true,
    close: () => void stdin.setRawMode(false).destroy(),
  };
}
