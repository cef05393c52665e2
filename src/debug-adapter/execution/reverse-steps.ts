import { type Frame, innermostTrap, machineFrames, sourceFrames } from '../../guest';
import { bodyOf, sameLine, type Site } from '../../symbols';
import type { Runner } from './runner';
import { backToLast } from './search';
import { stoppingPlace } from './stopping-places';
import type { Subject } from './subject';

/** The subject has no earlier past. */
export class StartOfThread extends Error {}

/** A place where a forward step would have stopped. `site` is absent at the function's entry. */
interface Boundary {
  readonly position: number;
  readonly site?: Site;
}

/** Goes to just before the subject last changed, by doubling the distance and then halving it. */
async function backToLastChange(runner: Runner, subject: Subject): Promise<void> {
  const state = subject.registerState;
  const { start } = runner.history;
  const differsAt = async (position: number): Promise<boolean> => {
    await runner.seek(position);
    return subject.registerState !== state;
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
  const exists = (await differsAt(different)) && subject.registerState !== undefined;
  if (exists) return;
  await runner.seek(same);
  throw new StartOfThread();
}

/** Undoes one instruction. As going forward does, it passes over interrupts. */
export async function stepBackInstruction(runner: Runner, subject: Subject): Promise<void> {
  const { guest } = runner;
  const { stackPointer } = guest.architecture.registers;
  for (;;) {
    const { pc, registers } = subject.frame;
    await backToLastChange(runner, subject);
    const { cpu } = subject.thread;
    const [, resumed] = machineFrames(guest, subject.thread);
    const leavesHandler =
      cpu &&
      subject.instructionOn(cpu)?.kind === 'trapReturn' &&
      innermostTrap(guest, subject.thread)?.kind === 'interrupt' &&
      resumed.registers[stackPointer]?.value === registers[stackPointer]?.value;
    if (!leavesHandler) return;
    const entry = await backToLast<Boundary>(runner, subject, (found) => [
      guest.machine.hooks.onTrap((on, { kind, returnAddress }) => {
        if (kind === 'external' && returnAddress === pc && subject.isOn(on))
          found({ position: guest.machine.position - 1 });
      }),
    ]);
    if (!entry) throw new StartOfThread();
  }
}

/** From where the kernel kills the subject, goes to its faulting instruction, and gives that frame. */
export async function backToFault(runner: Runner, subject: Subject): Promise<Frame> {
  const { machine } = runner.guest;
  const fault = await backToLast<Boundary>(runner, subject, (found) => [
    machine.hooks.onTrap((cpu, { kind, fromUser }) => {
      if (kind === 'exception' && fromUser && subject.isOn(cpu))
        found({ position: machine.position - 1 });
    }),
  ]);
  if (!fault) throw new StartOfThread();
  return sourceFrames(subject.frame, runner.guest.architecture)[0];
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
  subject: Subject,
  frame: Frame,
): Promise<Boundary | undefined> {
  const { machine } = runner.guest;
  const graph = frame.image?.flowGraphAt(frame.address);
  const entry = graph?.entry ?? frame.address;
  if (frame.address === entry) return { position: machine.position };
  const others = statementsOf(frame).filter(({ source }) => !sameLine(source, frame.source));
  // Only the nearest get a hook, as when leaving a loop forwards.
  const nearest = graph?.lastAmong(
    others.map(({ address }) => address),
    frame.address,
  );
  return backToLast<Boundary>(runner, subject, (found) =>
    [undefined, ...others.filter(({ address }) => nearest?.includes(address))].map((site) =>
      subject.watch(site?.address ?? entry, (cpu) => {
        if (subject.isIn(frame, cpu)) found({ position: machine.position, site });
        return false;
      }),
    ),
  );
}

/** From within a line, goes to where the activation began it. A loop on one line counts as one. */
async function backToLineStart(
  runner: Runner,
  subject: Subject,
  frame: Frame,
): Promise<Site | undefined> {
  const { machine } = runner.guest;
  const end = machine.position;
  await backToOtherLine(runner, subject, frame);
  let first: Boundary | undefined;
  const hooks = statementsOf(frame)
    .filter(({ source }) => sameLine(source, frame.source))
    .map((site) =>
      subject.watch(site.address, (cpu) => {
        if (subject.isIn(frame, cpu)) first ??= { position: machine.position, site };
        return first !== undefined;
      }),
    );
  await runner
    .replay(end, undefined, () => first !== undefined)
    .finally(() => hooks.forEach((remove) => remove()));
  return first?.site ?? (frame.routine && { ...frame });
}

/**
 * Step Back: to the start of the line that ran before `shown`'s, passing over calls. From the first
 * line of a function, that is the line that called it.
 */
export async function stepBackLine(
  runner: Runner,
  subject: Subject,
  shown: Frame,
): Promise<Site | undefined> {
  const boundary = shown.routine && (await backToOtherLine(runner, subject, shown));
  if (shown.routine && !boundary) throw new StartOfThread();
  const site = boundary?.site;
  if (!site) await stepBackInstruction(runner, subject);
  const frame = { ...sourceFrames(subject.frame, runner.guest.architecture)[0], ...site };
  return frame.routine ? backToLineStart(runner, subject, frame) : undefined;
}
