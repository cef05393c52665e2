import type { Address, Cpu } from '../../../emulator';
import { type MachineInstruction, successors } from '../../arch';
import {
  type Frame,
  type Guest,
  isSystemCallHandler,
  isSystemCallStub,
  type MachineFrame,
  machineFrames,
  systemCallHandlers,
} from '../../guest';
import {
  constantOf,
  type Image,
  resolve,
  type Routine,
  type Site,
  siteIn,
  sizeOf,
} from '../../symbols';
import { UserError } from '../../user-error';
import type { Halt } from './halt';
import { type StepGoal, type Stepper, resumeAt, resumeFrame } from './stepper';
import { startOfInlined, stoppingPlace } from './stopping-places';

export type StepResult = Pick<Halt, 'site' | 'returned'>;

/** After this many instructions a line is taken to be a loop, and is left to run at full speed. */
const SINGLE_STEPS = 48;

function systemCallGoals(guest: Guest): StepGoal[] {
  return systemCallHandlers(guest).map((site) => ({ address: site.address, site }));
}

/** Executes one instruction, or with `over` a whole call or system call. */
export async function stepInstruction(stepper: Stepper, over: boolean): Promise<StepResult> {
  const cpu = await stepper.cpu();
  const instruction = stepper.stepped.instructionOn(cpu);
  if (over && (instruction?.kind === 'call' || instruction?.kind === 'trap')) {
    await stepper.runTo([resumeAt(stepper.stepped.guest, cpu, instruction.next)], cpu.userMode);
  } else {
    await stepper.advance(true);
  }
  return {};
}

/** Carries out a call or a system call. Gives where the step ends, or undefined if it came back. */
async function takeCall(
  stepper: Stepper,
  cpu: Cpu,
  call: MachineInstruction,
  into: boolean,
): Promise<Site | undefined> {
  const { stepped } = stepper;
  const user = cpu.userMode;
  const back = resumeAt(stepped.guest, cpu, call.next);
  let entersKernel = into && call.kind === 'trap';
  if (into && call.kind === 'call') {
    await stepper.advance();
    const { frame } = stepped;
    entersKernel = isSystemCallStub(frame);
    if (!entersKernel && frame.image?.lines.lineAt(frame.address)) {
      return (await stepper.enterFunction()) ?? { address: frame.address };
    }
  }
  const handlers = entersKernel ? systemCallGoals(stepped.guest) : [];
  return (await stepper.runTo([back, ...handlers], user)).goal.site;
}

/** Lets a loop run until it reaches an instruction at which the step may have to do something. */
async function leaveLoop(
  stepper: Stepper,
  ends: (address: Address) => boolean,
  into: boolean,
): Promise<void> {
  const { stepped } = stepper;
  const { frame } = stepped;
  const graph = frame.image?.flowGraphAt(frame.address);
  const exits = [...(graph?.instructions.values() ?? [])].filter((instruction) => {
    const next = successors(instruction);
    const leaves = next.length === 0 || next.some((address) => !graph?.instructions.has(address));
    return leaves || ends(instruction.address) || (into && instruction.kind === 'call');
  });
  if (!graph || exits.some(({ address }) => address === frame.address)) return;
  const when = (cpu: Cpu): boolean => stepped.isIn(frame, cpu);
  // Only the nearest exits get a breakpoint. One further on may be in a loop that another process
  // is going round, and would slow the whole run.
  const nearest = graph.nextAmong(
    exits.map(({ address }) => address),
    frame.address,
  );
  await stepper.runTo(
    nearest.map((address) => ({ address, when })),
    frame.user,
  );
}

/** Runs the thread's activation, and then its callers', until `stopAt` names a place to stop. */
async function walk(
  stepper: Stepper,
  start: Omit<Site, 'address'>,
  into: boolean,
  stopAt: (image: Image, from: Omit<Site, 'address'>, address: Address) => Site | undefined,
): Promise<Site | undefined> {
  const { stepped } = stepper;
  let from = start;
  for (let count = 1; ; count++) {
    const cpu = await stepper.cpu();
    const before = stepped.frame;
    const { image } = before;
    const loops = image && count % SINGLE_STEPS === 0;
    const instruction = loops ? undefined : stepped.instructionOn(cpu);
    if (loops) {
      await leaveLoop(stepper, (address) => stopAt(image, from, address) !== undefined, into);
    } else if (instruction?.kind === 'call' || instruction?.kind === 'trap') {
      const site = await takeCall(stepper, cpu, instruction, into);
      if (site) return site;
    } else {
      await stepper.advance();
    }

    let returned = instruction?.kind === 'return';
    if (!returned && isTailCall(before, stepped.frame)) {
      const site = into ? await stepper.enterFunction() : undefined;
      const [, caller] = machineFrames(stepped.guest, stepped.thread);
      if (site || !caller) return site;
      const handlers = into ? systemCallGoals(stepped.guest) : [];
      const { goal } = await stepper.runTo(
        [resumeFrame(stepped.guest, caller), ...handlers],
        caller.user,
      );
      if (goal.site) return goal.site;
      returned = true;
    }
    const now = stepped.frame;
    if (!now.image?.lines.lineAt(now.address)) return undefined;
    // Back in the caller, the rest of the line that made the call is still to be run.
    if (returned)
      from = siteIn(now.image, now.image.scopes.chainAt(now.address - 1).at(-1), now.address - 1);
    const site = stopAt(now.image, from, now.address);
    if (site || instruction?.kind === 'trapReturn') return site;
  }
}

function isTailCall(before: MachineFrame, now: MachineFrame): boolean {
  const graph =
    before.image?.scopes.chainAt(before.address).length && before.image.flowGraphAt(before.address);
  return Boolean(graph && now.image === before.image && !graph.instructions.has(now.address));
}

/** Step Over and Step Into. `shown` is the frame as the user saw it. */
export async function stepLine(stepper: Stepper, shown: Frame, into: boolean): Promise<StepResult> {
  const { image, routine, address, source } = shown;
  if (!image || !source) return stepInstruction(stepper, !into);
  const inlined =
    into && routine && image.scopes.chainAt(address).find(({ caller }) => caller === routine);
  if (inlined)
    return {
      site:
        stoppingPlace(image, { routine: inlined }, address, false) ??
        startOfInlined(image, inlined, address),
    };
  return { site: await walk(stepper, shown, into, (...place) => stoppingPlace(...place, into)) };
}

function returnedValue(image: Image, routine: Routine, cpu: Cpu): StepResult['returned'] {
  const type = image.declarations.types.typeOf(routine.entry);
  if (!['integer', 'enum', 'pointer'].includes(resolve(type).kind)) return undefined;
  const value = constantOf(type, image.architecture.returnValue(cpu, sizeOf(type)));
  return { from: routine.name, value };
}

/** The frame that Step Out goes to. From a system call's handler, that is the code that made it. */
export function frameToReturnTo(frames: readonly Frame[]): Frame {
  const [top] = frames;
  const fromSystemCall = isSystemCallHandler(top);
  const userCaller = frames.find((frame) => frame.user && !isSystemCallStub(frame));
  const caller = (fromSystemCall ? userCaller : undefined) ?? frames.at(1);
  if (!caller) throw new UserError(`${top.name} has no caller to step out to.`);
  return caller;
}

export async function stepOut(stepper: Stepper, top: Frame, caller: Frame): Promise<StepResult> {
  const { image, routine } = top;
  if (routine?.caller && caller.registers === top.registers) {
    const leaves = (within: Image, _: unknown, address: Address): Site | undefined =>
      within.scopes.chainAt(address).includes(routine)
        ? undefined
        : stoppingPlace(within, { routine: routine.caller }, address, false);
    return { site: await walk(stepper, top, false, leaves) };
  }
  const { cpu } = await stepper.runTo([resumeFrame(stepper.stepped.guest, caller)], caller.user);
  return {
    site: caller.image && siteIn(caller.image, caller.routine, cpu.programCounter),
    returned: image && routine && returnedValue(image, routine, cpu),
  };
}
