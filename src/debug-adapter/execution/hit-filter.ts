import { describeThread, type Guest, innermostTrap } from '../../guest';
import type { Halt, Hit } from './halt';
import { registerStateOf, type SteppedThread } from './stepped-thread';

/**
 * Going on from a stop that was not made by a breakpoint on its instruction, such as the end of a
 * step or a jump in time, must not stop at once at that breakpoint.
 */
export function pastCurrentPlace(guest: Guest, halt: Halt | undefined): (hit: Hit) => boolean {
  let state = halt && registerStateOf(guest, halt.threadId);
  let firstAt: number | undefined;
  return (hit) => {
    if (state === undefined || hit.threadId !== halt?.threadId) return true;
    if (hit.reason === 'data breakpoint' || (hit.crash && !halt.crash)) return true;
    const position = guest.machine.position;
    const unmoved =
      registerStateOf(guest, hit.threadId) === state && position === (firstAt ??= position);
    if (!unmoved) state = undefined;
    return !unmoved;
  };
}

/**
 * A step stays with its thread, so it passes the breakpoints that others keep hitting: those in
 * interrupt handlers and schedulers, and those that brought the user to this thread. One that
 * another process reaches for the first time, such as the child of a `fork`, still stops.
 */
export function duringStep(
  stepped: SteppedThread,
  usedBreakpoints: ReadonlySet<number>,
  onPassed: (message: string) => void,
): (hit: Hit) => boolean {
  const { guest } = stepped;
  const beganInInterrupt = innermostTrap(guest, stepped.thread)?.kind === 'interrupt';
  let told = false;
  return (hit) => {
    const thread = guest.thread(hit.threadId);
    if (hit.crash || !thread) return true;
    const inInterrupt = innermostTrap(guest, thread)?.kind === 'interrupt';
    const used = hit.breakpointIds?.every((id) => usedBreakpoints.has(id));
    const stops =
      thread.cpu && stepped.isOn(thread.cpu)
        ? beganInInterrupt || !inInterrupt
        : thread.process !== undefined && !inInterrupt && !used;
    if (!stops && !told) {
      const who = inInterrupt ? 'an interrupt handler' : describeThread(thread);
      onPassed(
        `This step passed a breakpoint that ${who} reached. Reverse Continue goes back to it.`,
      );
      told = true;
    }
    return stops;
  };
}
