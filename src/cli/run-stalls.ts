import type { Unsubscribe } from '../../emulator';
import {
  describeCpus,
  describeReaders,
  describeThread,
  type Guest,
  isStuck,
  sleepers,
} from '../guest';
import type { Recording } from '../recording';

const QUIET_SECONDS = 10;
const LIMIT = '--timeout sets a limit.';
const PROMPT_ADVICE = 'If its prompt is not "$ ", name it with --prompt.';

/** Who waits for input, with advice about the prompt if that may be a shell whose prompt went unseen. */
export function explainReaders(recording: Recording, guest: Guest): string | undefined {
  const readers = describeReaders(guest);
  const mayPrompt = !recording.atPrompt && recording.console.textBeforeCursor.trim() !== '';
  return readers && mayPrompt ? `${readers} ${PROMPT_ADVICE}` : readers;
}

/** For a run that is not proven to be stuck, since one that is has ended. */
function explainStall(recording: Recording, guest: Guest): string {
  if (guest.machine.cpus.some((cpu) => isStuck(guest, cpu)))
    return `xv6 seems stuck in a loop that changes nothing. ${LIMIT}\n${describeCpus(guest)}`;
  const asleep = sleepers(guest);
  if (!asleep) return `xv6 is idle, but shows no prompt. ${PROMPT_ADVICE} ${LIMIT}`;
  const reasons = asleep
    .filter(({ reason }) => reason !== 'child' && reason !== 'input')
    .map((sleeper) => `${describeThread(sleeper)} sleeps in ${sleeper.caller.name}().`);
  const readers = explainReaders(recording, guest) ?? [];
  return ['xv6 is idle, but shows no prompt.', reasons.slice(0, 4), readers, LIMIT]
    .flat()
    .join(' ');
}

/** Says once why nothing is happening, when the guest has long been silent and does no work. */
export function watchForStall(
  recording: Recording,
  guest: Guest,
  hint: (message: string) => void,
): Unsubscribe {
  const { machine, console } = recording;
  let { activity } = console;
  let quietSeconds = 0;
  const timer = setInterval(() => {
    quietSeconds = activity === console.activity && !recording.atPrompt ? quietSeconds + 1 : 0;
    ({ activity } = console);
  }, 1000);
  // At other moments a CPU may be in the timer's handler.
  const stopListening = recording.events.onRound(() => {
    if (quietSeconds < QUIET_SECONDS || !machine.idle || activity !== console.activity) return;
    stop();
    hint(explainStall(recording, guest));
  });
  const stop = (): void => {
    clearInterval(timer);
    stopListening();
  };
  return stop;
}
