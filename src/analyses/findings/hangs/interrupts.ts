import type { Cpu } from '../../../../emulator';
import { WaitFunction } from '../../../guest';
import type { Inquiry } from '../detector';
import type { Finding } from '../finding';
import { lineOf } from '../places';
import { nextStep, onCall, placeAt, recentStretch, type StepAt } from './looking-back';

const MAX_HANDLER_STEPS = 2000;
/** The calls with which `trap` begins its work for a device or the timer. */
const DEVICE_WORK = /intr$|^acquire$|tick/;

/** From the start of a handler, steps to where `trap` does what this interrupt is for. */
function stepToDeviceWork({ guest, past }: Inquiry, cpu: Cpu): { position: number; hide: number } {
  const { machine, symbols } = guest;
  let inTrap: number | undefined;
  for (let steps = 0; steps < MAX_HANDLER_STEPS && past.step(cpu); steps++) {
    const name = symbols.kernel?.symbols.at(cpu.programCounter)?.name ?? '';
    if (name === 'trap') inTrap ??= machine.position;
    else if (inTrap && DEVICE_WORK.test(name)) return { position: machine.position, hide: 1 };
  }
  return { position: inTrap ?? machine.position, hide: 0 };
}

/** A finding if the last interrupt of a CPU that has them on was never acknowledged. */
export async function explainMissingAcknowledgement(
  inquiry: Inquiry,
  cpu: Cpu,
): Promise<Finding | undefined> {
  const { guest, past } = inquiry;
  const acknowledge = WaitFunction.acknowledgeInterrupt;
  if (!guest.symbols.kernel?.symbols.named(acknowledge)) return undefined;
  type Event = (StepAt & { readonly vector: number }) | 'acknowledged';
  const last = await past.findLast<Event>(recentStretch(inquiry), (events, found) => {
    events.onTrap((where, { kind, vector }) => {
      if (where === cpu && kind === 'external') found({ ...nextStep(guest, cpu), vector });
    });
    onCall(guest, events, acknowledge, (where) => where === cpu && found('acknowledged'));
  });
  if (typeof last !== 'object') return undefined;

  await past.seek(last.position);
  const { position, hide } = stepToDeviceWork(inquiry, cpu);
  const interrupt = guest.port.trapName(last.vector);
  const options = { role: 'handler', description: `handled a ${interrupt}`, hide: () => hide };
  const place = await placeAt(inquiry, { cpu, position }, options);
  return {
    kind: 'hang',
    key: `hang unacknowledged ${last.vector}`,
    message: `${place.function}() handled a ${interrupt} at ${lineOf(place)} without calling ${acknowledge}(), and CPU ${cpu.index} has had no interrupt since.`,
    details: [],
    names: [],
    places: [place],
  };
}
