import { describeThread, type Guest, otherEndOf, stackOf } from '../../../guest';
import type { Finding } from '../finding';
import { lineOf, placeOf } from '../places';
import { countKernelFrames, inFunctionAt } from './looking-back';
import type { NamedSleeper } from './sleeper-report';

/** Says who has the other end of the pipe that a sleeper waits for. The machine must be at the end. */
export function explainPipe(guest: Guest, sleeper: NamedSleeper): Finding | undefined {
  const other = otherEndOf(guest, sleeper);
  if (!other) return undefined;
  const { end, holders } = other;
  const waits = `${sleeper.who} waits to ${end === 'write' ? 'read from an empty' : 'write to a full'} pipe`;
  const places = holders.map(({ thread, descriptor }) =>
    placeOf(
      guest,
      thread,
      {
        role: 'holder',
        description: `has the pipe's ${end} end open as descriptor ${descriptor}`,
        hide: countKernelFrames,
      },
      stackOf(guest, thread),
    ),
  );
  const [holder] = holders;
  const who = holder?.thread.id === sleeper.id ? 'it' : holder && describeThread(holder.thread);
  const message = holder
    ? `${waits}, whose ${end} end ${who} still has open as descriptor ${holder.descriptor} while it waits in ${inFunctionAt(places[0])}.`
    : `${waits} in ${inFunctionAt(sleeper.place)}, though no process has its ${end} end open any more.`;
  const advice = holder
    ? `The wait ends when somebody ${end}s, or when every copy of the ${end} end is closed.`
    : 'A reference to that end was lost without fileclose(), or pipeclose() did not note the closing.';
  return {
    kind: 'hang',
    key: `hang pipe ${lineOf(places.at(0) ?? sleeper.place)}`,
    message,
    details: [advice],
    names: [],
    places: [...places, sleeper.place],
  };
}
