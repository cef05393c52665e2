import type { DebugProtocol } from '@vscode/debugprotocol';
import { UserError } from '../../user-error';
import type { Arguments } from '../arguments';
import { haltAt } from '../execution/arrival';
import type { FindingRequests } from '../findings-protocol';
import { readDestination } from '../launch';
import { valueNamed } from '../named-value';
import { withSearchProgress } from '../search-progress';
import type { RequestFamily, Session } from '../session';
import { type WriteAnswer, WriteQuestion } from '../who-wrote/question';

type Answer<Name extends keyof FindingRequests> = Promise<FindingRequests[Name][1]>;

export function findingRequests(session: Session): RequestFamily {
  const { client } = session;

  async function checkRun(_: Arguments, { seq }: DebugProtocol.Request): Answer<'xv6/checkRun'> {
    const { detours, reviewer, guest, history } = session.target;
    if (guest.machine.position === history.start && !session.target.recording.inThePast)
      throw new UserError('xv6 has not run yet.');
    const isDone = await detours.take(seq, async () => void (await reviewer.checkRun()));
    return { ...reviewer.list, cancelled: !isDone };
  }

  async function goTo(args: Arguments, { seq }: DebugProtocol.Request): Answer<'xv6/goTo'> {
    const destination = readDestination(args);
    const { position } = destination;
    const { detours, runner, recording, guest, history, asLaunchedUntil } = session.target;
    if (position < history.start) throw new UserError('That moment has been forgotten.');
    if (position > (args.boolean('asLaunched') ? asLaunchedUntil : recording.furthest))
      throw new UserError('That moment is not part of this run.');
    await detours.take(seq, async () => {
      await withSearchProgress(client, 'Going to that moment', () => runner.seek(position));
      return haltAt(guest, destination);
    });
  }

  async function whoWrote(args: Arguments, { seq }: DebugProtocol.Request): Answer<'xv6/whoWrote'> {
    const { scope, label, value } = valueNamed(session.stopped, args);
    const question = new WriteQuestion(scope, label, value);
    const { detours, runner } = session.target;
    let answer: WriteAnswer | undefined;
    const isDone = await detours.take(seq, () =>
      withSearchProgress(client, 'Looking for the last write', async () => {
        const { text, stop } = (answer = await runner.visit((past) => question.answer(past)));
        if (stop) await runner.seek(stop.position);
        else client.say(text);
        return stop;
      }),
    );
    if (!isDone || !answer) return { text: 'Cancelled.', moved: false, cancelled: true };
    return { text: answer.text, moved: answer.stop !== undefined, cancelled: false };
  }

  return {
    handlers: {
      'xv6/findings': () => session.target.reviewer.list,
      'xv6/checkRun': checkRun,
      'xv6/goTo': session.forDebugging(goTo),
      'xv6/whoWrote': whoWrote,
      'xv6/return': () => session.target.detours.goBack(),
    },
  };
}
