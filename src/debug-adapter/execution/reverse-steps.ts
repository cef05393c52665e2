import { type Frame, innermostTrap, machineFrames, sourceFrames } from '../../guest';
import { bodyOf, sameLine, type Site } from '../../symbols';
import type { Runner } from './runner';
import { backToLast } from './search';
import { stoppingPlace } from './stopping-places';
import type { SteppedThread } from './stepped-thread';

/** The thread has no earlier past. */
export class StartOfThread extends Error {}

/** A place where a forward step would have stopped. `site` is absent at the function's entry. */
interface EarlierStop {
  readonly position: number;
  readonly site?: Site;
}

/** Goes to just before the thread last changed, by doubling the distance and then halving it. */
async function backToLastChange(runner: Runner, stepped: SteppedThread): Promise<void> {
  const state = stepped.registerState;
  const { start } = runner.history;
  const differsAt = async (position: number): Promise<boolean> => {
    await runner.seek(position);
    return stepped.registerState !== state;
  };
  let same = runner.guest.machine.position;
  let different = same - 1;
  for (let distance = 2; different < start || !(await differsAt(different)); distance *= 2) {
    if (different <= start) throw new StartOfThread();
    [same, different] = [different, Math.max(start, different - distance)];
  }
  while (same - different > 1) {
    const middle = Math.floor((same + different) / 2);
    if (await differsAt(middle)) different = middle;
    else same = middle;
  }
  const exists = (await differsAt(different)) && stepped.registerState !== undefined;
  if (exists) return;
  await runner.seek(same);
  throw new StartOfThread();
}

/** Undoes one instruction. As going forward does, it passes over interrupts. */
export async function stepBackInstruction(runner: Runner, stepped: SteppedThread): Promise<void> {
  const { guest } = runner;
  const { stackPointer } = guest.architecture.registers;
  for (;;) {
    const { pc, registers } = stepped.frame;
    await backToLastChange(runner, stepped);
    const { cpu } = stepped.thread;
    const [, resumed] = machineFrames(guest, stepped.thread);
    const leavesHandler =
      cpu &&
      stepped.instructionOn(cpu)?.kind === 'trapReturn' &&
      innermostTrap(guest, stepped.thread)?.kind === 'interrupt' &&
      resumed.registers[stackPointer]?.value === registers[stackPointer]?.value;
    if (!leavesHandler) return;
    const entry = await backToLast<EarlierStop>(runner, stepped, (found) => [
      guest.machine.hooks.onTrap((on, { kind, returnAddress }) => {
        if (kind === 'external' && returnAddress === pc && stepped.isOn(on))
          found({ position: guest.machine.position - 1 });
      }),
    ]);
    if (!entry) throw new StartOfThread();
  }
}

/** From where the kernel kills the thread, goes to its faulting instruction, and gives that frame. */
export async function backToFault(runner: Runner, stepped: SteppedThread): Promise<Frame> {
  const { machine } = runner.guest;
  const fault = await backToLast<EarlierStop>(runner, stepped, (found) => [
    machine.hooks.onTrap((cpu, { kind, fromUser }) => {
      if (kind === 'exception' && fromUser && stepped.isOn(cpu))
        found({ position: machine.position - 1 });
    }),
  ]);
  if (!fault) throw new StartOfThread();
  return sourceFrames(stepped.frame, runner.guest.architecture)[0];
}

/** The places in a frame's function, past its prologue, at which Step Over could stop. */
function statementsOf({ image, address, routine }: Frame): Site[] {
  const outermost = image?.scopes.chainAt(address).at(0);
  if (!image || !outermost) return [];
  const body = bodyOf(image, outermost).address;
  return [...(image.flowGraphAt(address)?.instructions.keys() ?? [])]
    .filter((each) => each >= body || each < outermost.start)
    .flatMap((each) => stoppingPlace(image, { routine }, each, false) ?? []);
}

/**
 * Goes back to where the activation last began a line other than the frame's, or was entered. A
 * child of `fork` may have done neither, and then the machine is left at a time before it was born.
 */
async function backToOtherLine(
  runner: Runner,
  stepped: SteppedThread,
  frame: Frame,
): Promise<EarlierStop | undefined> {
  const { machine } = runner.guest;
  const graph = frame.image?.flowGraphAt(frame.address);
  const entry = graph?.entry ?? frame.address;
  if (frame.address === entry) return { position: machine.position };
  const others = statementsOf(frame).filter(({ source }) => !sameLine(source, frame.source));
  // Only the nearest statements get a breakpoint, since the others would only slow the search.
  const nearest = graph?.lastAmong(
    others.map(({ address }) => address),
    frame.address,
  );
  return backToLast<EarlierStop>(runner, stepped, (found) =>
    [undefined, ...others.filter(({ address }) => nearest?.includes(address))].map((site) =>
      stepped.watch(site?.address ?? entry, (cpu) => {
        if (stepped.isIn(frame, cpu)) found({ position: machine.position, site });
        return false;
      }),
    ),
  );
}

/** From within a line, goes to where the activation began it. A loop on one line counts as one. */
async function backToLineStart(
  runner: Runner,
  stepped: SteppedThread,
  frame: Frame,
): Promise<Site | undefined> {
  const { machine } = runner.guest;
  const end = machine.position;
  await backToOtherLine(runner, stepped, frame);
  let first: EarlierStop | undefined;
  const hooks = statementsOf(frame)
    .filter(({ source }) => sameLine(source, frame.source))
    .map((site) =>
      stepped.watch(site.address, (cpu) => {
        if (stepped.isIn(frame, cpu)) first ??= { position: machine.position, site };
        return first !== undefined;
      }),
    );
  await runner
    .replay(end, () => first !== undefined)
    .finally(() => hooks.forEach((remove) => remove()));
  return first?.site ?? (frame.routine && { ...frame });
}

/**
 * Step Back: to the start of the line that ran before `shown`'s, passing over calls. From the first
 * line of a function, that is the line that called it.
 */
export async function stepBackLine(
  runner: Runner,
  stepped: SteppedThread,
  shown: Frame,
): Promise<Site | undefined> {
  const earlier = shown.routine && (await backToOtherLine(runner, stepped, shown));
  if (shown.routine && !earlier) throw new StartOfThread();
  const site = earlier?.site;
  if (!site) await stepBackInstruction(runner, stepped);
  const frame = { ...sourceFrames(stepped.frame, runner.guest.architecture)[0], ...site };
  return frame.routine ? backToLineStart(runner, stepped, frame) : undefined;
}
