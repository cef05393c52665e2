import type { Cpu } from '../../../emulator/machine';
import { type Frame, type MachineFrame, machineFrames, programCounter } from '../../guest';
import {
  bodyOf,
  constantOf,
  decode,
  type Image,
  type Instruction,
  Reg,
  resolve,
  type Routine,
  type Site,
  siteIn,
  sizeOf,
  successors,
} from '../../symbols';
import { UserError } from '../../user-error';
import type { Halt } from './halt';
import { type Goal, type Mover, returnTo } from './mover';
import { startOfInlined, stoppingPlace } from './stopping-places';

export type Arrival = Pick<Halt, 'site' | 'returned'>;

/** After this many instructions a line is taken to be a loop, and is left to run at full speed. */
const SINGLE_STEPS = 48;
const STUB_INSTRUCTIONS = 4;
const SYSTEM_CALL_PREFIX = 'sys_';

function after(instruction: Instruction, cpu: Cpu): Goal {
  return returnTo(instruction.next, cpu.get('esp'), cpu.privilege !== 0);
}

function returnGoal({ pc, registers, user }: MachineFrame): Goal {
  return returnTo(pc, registers[Reg.esp]?.value ?? 0, user);
}

/** One of the few lines of assembly, such as `write` in usys.S, that only make a system call. */
function isSystemCallStub({ image, address, user }: MachineFrame): boolean {
  if (!user || !image || image.scopes.chainAt(address).length > 0) return false;
  let at = image.symbols.at(address)?.start ?? address;
  for (let count = 0; count < STUB_INSTRUCTIONS; count++) {
    const instruction = decode(image.codeAt(at), at);
    if (instruction?.kind !== 'other') return instruction?.kind === 'interrupt';
    at = instruction.next;
  }
  return false;
}

function systemCallGoals(kernel: Image | undefined): Goal[] {
  if (!kernel) return [];
  return kernel.scopes.routines
    .filter(({ name, caller }) => name.startsWith(SYSTEM_CALL_PREFIX) && !caller)
    .map((routine) => bodyOf(kernel, routine))
    .map((site) => ({ address: site.address, site }));
}

/** Executes one instruction, or with `over` a whole call or system call. */
export async function stepInstruction(mover: Mover, over: boolean): Promise<Arrival> {
  const cpu = await mover.cpu();
  const instruction = mover.subject.instructionOn(cpu);
  if (over && (instruction?.kind === 'call' || instruction?.kind === 'interrupt')) {
    await mover.runTo([after(instruction, cpu)], cpu.privilege !== 0);
  } else {
    await mover.advance(true);
  }
  return {};
}

/** Carries out a `call` or `int`. Gives where the step ends, or undefined if it came back. */
async function takeCall(
  mover: Mover,
  cpu: Cpu,
  call: Instruction,
  into: boolean,
): Promise<Site | undefined> {
  const { subject } = mover;
  const user = cpu.privilege !== 0;
  const back = after(call, cpu);
  let entersKernel = into && call.kind === 'interrupt';
  if (into && call.kind === 'call') {
    await mover.advance();
    const { frame } = subject;
    entersKernel = isSystemCallStub(frame);
    if (!entersKernel && frame.image?.lines.lineAt(frame.address)) {
      return (await mover.enterFunction()) ?? { address: frame.address };
    }
  }
  const handlers = entersKernel ? systemCallGoals(subject.guest.symbols.kernel) : [];
  return (await mover.runTo([back, ...handlers], user)).goal.site;
}

/** Lets a loop run until it reaches an instruction at which the step may have to do something. */
async function leaveLoop(
  mover: Mover,
  ends: (address: number) => boolean,
  into: boolean,
): Promise<void> {
  const { subject } = mover;
  const { frame } = subject;
  const graph = frame.image?.flowGraphAt(frame.address);
  const exits = [...(graph?.instructions.values() ?? [])].filter((instruction) => {
    const next = successors(instruction);
    const leaves = next.length === 0 || next.some((address) => !graph?.instructions.has(address));
    return leaves || ends(instruction.address) || (into && instruction.kind === 'call');
  });
  if (!graph || exits.some(({ address }) => address === frame.address)) return;
  const when = (cpu: Cpu): boolean => subject.isIn(frame, cpu);
  // Only the nearest get a hook: one further on may be in a loop that another process is going round.
  const nearest = graph.nextAmong(
    exits.map(({ address }) => address),
    frame.address,
  );
  await mover.runTo(
    nearest.map((address) => ({ address, when })),
    frame.user,
  );
}

/** Runs the subject's activation, and then its callers', until `judge` names a place to stop. */
async function walk(
  mover: Mover,
  start: Omit<Site, 'address'>,
  into: boolean,
  judge: (image: Image, from: Omit<Site, 'address'>, address: number) => Site | undefined,
): Promise<Site | undefined> {
  const { subject } = mover;
  let from = start;
  for (let count = 1; ; count++) {
    const cpu = await mover.cpu();
    const before = subject.frame;
    const { image } = before;
    const loops = image && count % SINGLE_STEPS === 0;
    const instruction = loops ? undefined : subject.instructionOn(cpu);
    if (loops) {
      await leaveLoop(mover, (address) => judge(image, from, address) !== undefined, into);
    } else if (instruction?.kind === 'call' || instruction?.kind === 'interrupt') {
      const site = await takeCall(mover, cpu, instruction, into);
      if (site) return site;
    } else {
      await mover.advance();
    }

    let returned = instruction?.kind === 'return';
    if (!returned && isTailCall(before, subject.frame)) {
      const site = into ? await mover.enterFunction() : undefined;
      const [, caller] = machineFrames(subject.guest, subject.thread);
      if (site || !caller) return site;
      const handlers = into ? systemCallGoals(subject.guest.symbols.kernel) : [];
      const { goal } = await mover.runTo([returnGoal(caller), ...handlers], caller.user);
      if (goal.site) return goal.site;
      returned = true;
    }
    const now = subject.frame;
    if (!now.image?.lines.lineAt(now.address)) return undefined;
    // Back in the caller, the rest of the line that made the call is still to be run.
    if (returned)
      from = siteIn(now.image, now.image.scopes.chainAt(now.address - 1).at(-1), now.address - 1);
    const site = judge(now.image, from, now.address);
    if (site || instruction?.kind === 'interruptReturn') return site;
  }
}

function isTailCall(before: MachineFrame, now: MachineFrame): boolean {
  const graph =
    before.image?.scopes.chainAt(before.address).length && before.image.flowGraphAt(before.address);
  return Boolean(graph && now.image === before.image && !graph.instructions.has(now.address));
}

/** Step Over and Step Into. `shown` is the frame as the user saw it. */
export async function stepLine(mover: Mover, shown: Frame, into: boolean): Promise<Arrival> {
  const { image, routine, address, source } = shown;
  if (!image || !source) return stepInstruction(mover, !into);
  const inlined =
    into && routine && image.scopes.chainAt(address).find(({ caller }) => caller === routine);
  if (inlined)
    return {
      site:
        stoppingPlace(image, { routine: inlined }, address, false) ??
        startOfInlined(image, inlined, address),
    };
  return { site: await walk(mover, shown, into, (...place) => stoppingPlace(...place, into)) };
}

function returnedValue(image: Image, routine: Routine, cpu: Cpu): Arrival['returned'] {
  const type = image.declarations.types.typeOf(routine.entry);
  if (!['integer', 'enum', 'pointer'].includes(resolve(type).kind)) return undefined;
  const high = sizeOf(type) > 4 ? BigInt(cpu.get('edx')) << 32n : 0n;
  return { from: routine.name, value: constantOf(type, high | BigInt(cpu.get('eax'))) };
}

/** The frame that Step Out goes to. From a `sys_` function, that is the user code that called it. */
export function frameToReturnTo(frames: readonly Frame[]): Frame {
  const [top] = frames;
  const fromSystemCall = !top.user && top.name.startsWith(SYSTEM_CALL_PREFIX);
  const userCaller = frames.find((frame) => frame.user && !isSystemCallStub(frame));
  const caller = (fromSystemCall ? userCaller : undefined) ?? frames.at(1);
  if (!caller) throw new UserError(`${top.name} has no caller to step out to.`);
  return caller;
}

export async function stepOut(mover: Mover, top: Frame, caller: Frame): Promise<Arrival> {
  const { image, routine } = top;
  if (routine?.caller && caller.registers === top.registers) {
    const leaves = (within: Image, _: unknown, address: number): Site | undefined =>
      within.scopes.chainAt(address).includes(routine)
        ? undefined
        : stoppingPlace(within, { routine: routine.caller }, address, false);
    return { site: await walk(mover, top, false, leaves) };
  }
  const { cpu } = await mover.runTo([returnGoal(caller)], caller.user);
  return {
    site: caller.image && siteIn(caller.image, caller.routine, programCounter(cpu)),
    returned: image && routine && returnedValue(image, routine, cpu),
  };
}
