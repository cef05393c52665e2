import { createInterface } from 'node:readline';
import { CONTROL_A, CONTROL_C, CONTROL_D, ENTER } from '../console';
import type { Guest } from '../guest';
import type { Recording } from '../recording';
import { watchForStall } from './run-stalls';

/** A pipe is read no further ahead than this many keys. */
const READ_AHEAD = 10_000;
/** No command line would hold more. */
const REMEMBERED_LINES = 1000;

/** Where `run` gets its keys, which also decides its pace and when it ends. */
export interface RunInput {
  readonly isInteractive: boolean;
  /** What has been typed from outside so far, to be typed again by `-c`. */
  readonly lines: readonly string[];
  /** Asked all the time. */
  isDone(): boolean;
  /** For somebody outside, so the guest should keep to the host's clock. */
  isWaiting(): boolean;
  close(): void;
}

type Hint = (message: string) => void;

/** `-c`, whose texts the recording already has. */
export function commandInput(recording: Recording, guest: Guest, hint: Hint): RunInput {
  return {
    isInteractive: false,
    lines: [],
    isDone: () => recording.atPrompt,
    isWaiting: () => false,
    close: watchForStall(recording, guest, hint),
  };
}

/** Lines from a pipe or a file are typed as the guest asks for them, and its end is Ctrl-D. */
export function pipedInput(recording: Recording, guest: Guest, hint: Hint): RunInput {
  const commands = commandInput(recording, guest, hint);
  const typed: string[] = [];
  let ended = false;
  const lines = createInterface({ input: process.stdin, crlfDelay: Infinity })
    .on('line', (line) => {
      if (typed.length < REMEMBERED_LINES) typed.push(line);
      recording.type(line + ENTER);
      if (recording.backlog > READ_AHEAD) lines.pause();
    })
    .on('close', () => (ended = true));
  return {
    isInteractive: false,
    lines: typed,
    isDone: () => {
      if (!ended && recording.backlog === 0) lines.resume();
      if (ended && recording.wantsInput) recording.type(CONTROL_D);
      return ended && recording.atPrompt;
    },
    isWaiting: () => !ended && (recording.atPrompt || recording.wantsInput),
    close: () => {
      commands.close();
      lines.close();
      process.stdin.destroy();
    },
  };
}

/** A person at a terminal. Ctrl-A is an escape, as in QEMU: x quits, and any other key is sent. */
export function keyboardInput(recording: Recording, hint: Hint, quit: () => void): RunInput {
  const { stdin } = process;
  let escaped = false;
  let typed = '';
  hint('Ctrl-C or Ctrl-A x quits. Ctrl-A Ctrl-C sends Ctrl-C to xv6.');
  stdin.setRawMode(true).setEncoding('utf8');
  stdin.on('end', quit).on('data', (data: string) => {
    let keys = '';
    for (const character of data) {
      if (character === (escaped ? 'x' : CONTROL_C)) return quit();
      escaped = !escaped && character === CONTROL_A;
      if (!escaped) keys += character;
    }
    typed += keys;
    if (keys !== '') recording.type(keys);
  });
  return {
    isInteractive: true,
    get lines() {
      return typed.split(ENTER).slice(0, -1).slice(0, REMEMBERED_LINES);
    },
    isDone: () => false,
    isWaiting: () => true,
    close: () => void stdin.setRawMode(false).destroy(),
  };
}
