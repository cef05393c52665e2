import type { Cpu } from '../../../../emulator';
import { WaitFunction } from '../../../guest';
import type { Inquiry } from '../detector';
import type { Finding } from '../finding';
import { lineOf } from '../places';
import { nextStep, onCall, placeAt, recentStretch, stackPageOf, type StepAt } from './looking-back';
import type { NamedSleeper } from './sleeper-report';

/** The last `begin_op` that was still open when its process next came from user mode. */
function findUnended(inquiry: Inquiry): Promise<StepAt | undefined> {
  const { guest, past } = inquiry;
  const stackOn = (cpu: Cpu): number => stackPageOf(guest, cpu);
  return past.findLast<StepAt>(recentStretch(inquiry), (events, found) => {
    const open = new Map<number, StepAt[]>();
    onCall(guest, events, WaitFunction.beginOperation, (cpu) =>
      open.set(stackOn(cpu), [...(open.get(stackOn(cpu)) ?? []), nextStep(guest, cpu)]),
    );
    onCall(guest, events, WaitFunction.endOperation, (cpu) => open.get(stackOn(cpu))?.pop());
    events.onTrap((cpu, { fromUser }) => {
      const unended = fromUser && open.get(stackOn(cpu))?.splice(0).at(0);
      if (unended) found(unended);
    });
  });
}

/** Explains a sleeper in `begin_op` by an operation that never gave its room in the log back. */
export async function explainFullLog(
  inquiry: Inquiry,
  sleeper: NamedSleeper,
): Promise<Finding | undefined> {
  const { symbols } = inquiry.guest;
  if (!symbols.kernel?.symbols.named(WaitFunction.endOperation)) return undefined;
  const unended = await findUnended(inquiry);
  if (!unended) return undefined;
  const options = { role: 'begin_op', description: 'began an operation', hide: () => 1 };
  const place = await placeAt(inquiry, unended, options);
  return {
    kind: 'hang',
    key: `hang end_op ${lineOf(place)}`,
    message: `${place.function}() called begin_op() at ${lineOf(place)} and its system call ended without end_op(), so ${sleeper.who} waits for room in the log that never comes.`,
    details: [],
    names: ['log'],
    places: [place, sleeper.place],
  };
}
