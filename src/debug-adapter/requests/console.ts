import { setImmediate as nextTurn } from 'node:timers/promises';
import type { TerminalSize } from '../../console';
import type { Arguments } from '../arguments';
import type { RequestFamily, Session } from '../session';
import type { Target } from '../target';

const HOW_TO_TYPE =
  'While xv6 runs, a line entered here is typed at its console (^D alone is Ctrl-D). ' +
  'While it is stopped, the line is a C expression.';

/** An editor with no terminal for xv6 types by way of its debug console, while the guest runs. */
export function isTyping({ client, current }: Session, args: Arguments): boolean {
  if (client.hasTerminal || args.raw.context !== 'repl') return false;
  return !current?.controller.halt && !current?.controller.goingBack;
}

/** Resolves before the typing, so that the editor has ended its own line when the echo comes. */
export async function typeLine(session: Session, line: string): Promise<void> {
  const [, letter] = /^\^([A-Z])$/.exec(line) ?? [];
  const control = letter && String.fromCharCode(letter.charCodeAt(0) & 0x1f);
  const target = await bootedTarget(session);
  void nextTurn()
    .then(() => target.type(control || `${line}\n`.replace(/\r?\n/g, '\r')))
    .catch((error: Error) => session.client.say(error.message, 'important'));
}

async function bootedTarget(session: Session): Promise<Target> {
  if (!session.current) await session.booting;
  return session.target;
}

export function consoleRequests(session: Session): RequestFamily {
  let size: TerminalSize | undefined;
  session.onBoot(({ recording }) => {
    if (size) recording.console.resize(size);
    if (!session.client.hasTerminal) session.client.say(HOW_TO_TYPE);
  });

  return {
    handlers: {
      async 'xv6/input'(args) {
        const data = args.string('data');
        if (data !== '') await (await bootedTarget(session)).type(data);
      },
      async 'xv6/resize'(args) {
        const rule = { min: 1, max: 10_000 };
        size = { columns: args.integer('columns', rule), rows: args.integer('rows', rule) };
        while (session.current?.controller.travel) await session.current.controller.travel;
        session.current?.recording.console.resize(size);
        session.current?.recording.flush();
      },
    },
  };
}
