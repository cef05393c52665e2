import type { Unsubscribe } from '../../emulator';
import { describeCpus, type Guest, isStuck } from '../guest';
import type { Recording } from '../recording';

const QUIET_SECONDS = 10;

function explainStall(guest: Guest): string {
  return guest.machine.cpus.some((cpu) => isStuck(guest, cpu))
    ? `xv6 seems stuck in a loop that changes nothing. --timeout sets a limit.\n${describeCpus(guest)}`
    : 'xv6 is idle, but shows no prompt. If its prompt is not "$ ", name it with --prompt. --timeout sets a limit.';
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
    hint(explainStall(guest));
  });
  const stop = (): void => {
    clearInterval(timer);
    stopListening();
  };
  return stop;
}
