import type { Cpu, Unsubscribe, WatchedAccess } from '../../../emulator/machine';
import {
  describePlace,
  describeThread,
  FrameScope,
  type Guest,
  machineFrames,
  sourceFrames,
  type Thread,
} from '../../guest';
import {
  formatValue,
  inMemory,
  isScalar,
  Reg,
  sizeOf,
  type Type,
  type Value,
  VOID,
} from '../../symbols';
import { UserError } from '../../user-error';
import type { Hit } from '../execution/halt';
import type { Target } from '../target';
import type { Arming } from './code-breakpoint';
import { Trigger } from './trigger';

export const MAX_WATCHED_BYTES = 1024 * 1024;

/** Memory that can be watched, and for how long it is the variable that the user meant. */
export interface Watched {
  readonly label: string;
  readonly address: number;
  readonly length: number;
  readonly type: Type;
  /** For a kernel global: it is found again by this after a rebuild. */
  readonly symbol?: { readonly name: string; readonly offset: number };
  /** For anything else: the boot that it is from. */
  readonly boot?: WeakRef<Target>;
  /** For what is in a process's memory, or on a stack. */
  readonly threadId?: number;
  /** For a local variable: the canonical frame address of its function's activation. */
  readonly cfa?: number;
}

/** Works out what watching a value means. Throws if it cannot be watched. */
export function describeWatched(
  target: Target,
  scope: FrameScope,
  label: string,
  value: Value,
): Watched {
  const { location, bits, type } = value;
  if (location.kind !== 'memory') {
    throw new UserError(`${label} is not in memory here, so it cannot be watched.`);
  }
  const { address } = location;
  const length = bits ? Math.ceil((bits.offset + bits.size) / 8) : sizeOf(type);
  if (length === 0 || length > MAX_WATCHED_BYTES) {
    throw new UserError(
      `From 1 byte to ${MAX_WATCHED_BYTES >> 20} MB can be watched, not ${length} bytes.`,
    );
  }
  if (!scope.memory.physicalRanges(address, length)) throw new UserError(`${label} is not mapped.`);
  const { guest, thread } = scope;
  const frame = [...machineFrames(guest, thread)].find(
    ({ registers, cfa }) =>
      address >= (registers[Reg.esp]?.value ?? Infinity) && address < (cfa ?? 0),
  );
  const basics = { label, address, length, type: bits ? VOID : type };
  const inKernel = guest.symbols.isKernelAddress(address);
  const symbol = inKernel && !frame ? guest.symbols.kernel?.symbols.at(address) : undefined;
  if (symbol) return { ...basics, symbol: { name: symbol.name, offset: address - symbol.start } };
  const threadId = frame || !inKernel ? thread.id : undefined;
  return { ...basics, boot: new WeakRef(target), threadId, cfa: frame?.cfa };
}

function addressIn(target: Target, { address, symbol, boot, label }: Watched): number {
  const symbols = target.guest.symbols.kernel?.symbols;
  // Statics of one name may be in several files, so where it was is tried first.
  if (
    boot?.deref() === target ||
    (symbol &&
      symbols?.at(address)?.name === symbol.name &&
      symbols.at(address)?.start === address - symbol.offset)
  ) {
    return address;
  }
  const moved = symbol && symbols?.named(symbol.name);
  if (!symbol || !moved)
    throw new UserError(`${label} was in an earlier run. Set the breakpoint again.`);
  return moved.address + symbol.offset;
}

/** The function and line of the instruction that made an access. */
function describeAccessor(guest: Guest, thread: Thread, { eip }: WatchedAccess): string {
  const user = !guest.symbols.privilegedCodeAt(eip);
  const image = user ? guest.programOf(thread) : guest.symbols.privilegedCodeAt(eip)?.image;
  const [frame] = sourceFrames({ image, address: eip, pc: eip, registers: [], user });
  return `${describePlace(frame)}, for ${describeThread(thread)}`;
}

export function armData(
  arming: Arming,
  watched: Watched,
  access: 'read' | 'write' | 'any',
): Unsubscribe[] {
  const { target, id, conditions, counter, log } = arming;
  const { guest, runner } = target;
  const { machine } = guest;
  const { label, length, threadId, cfa, type } = watched;
  const address = addressIn(target, watched);
  const owner = (): Thread | undefined => guest.thread(threadId ?? 1);
  const rangesFor = (
    thread: Thread | undefined,
  ): ReturnType<FrameScope['memory']['physicalRanges']> =>
    thread &&
    (threadId === undefined ? guest.kernelMemory : guest.spaceOf(thread)).physicalRanges(
      address,
      length,
    );
  const ranges = rangesFor(owner());
  if (!ranges) throw new UserError(`${label} no longer exists.`);
  // Whatever code makes the access, a condition can name only globals.
  const home = owner();
  const image = threadId !== undefined && home ? guest.programOf(home) : undefined;
  const trigger = new Trigger(guest, { image, address: 0 }, conditions, counter);

  /** Pages and stacks are reused, and then an access there is not to this variable. */
  const stillThere = (thread: Thread | undefined): thread is Thread => {
    if (!thread || threadId === undefined) return thread !== undefined;
    if (thread.process?.state === 'ZOMBIE' || rangesFor(thread)?.[0].address !== ranges[0].address)
      return false;
    return (
      cfa === undefined || [...machineFrames(guest, thread)].some((frame) => frame.cfa === cfa)
    );
  };

  const makeHit = (cpu: Cpu, made: WatchedAccess): Hit | undefined => {
    const holder = owner();
    if (!stillThere(holder)) return undefined;
    const thread = guest.threadOn(cpu);
    const position = machine.position - 1;
    const outcome = trigger.fire({ thread, position, searching: runner.searching, log });
    if (!outcome) return undefined;
    const scope = new FrameScope(guest, holder, { address: 0, pc: 0, registers: [], user: false });
    const value = isScalar(type) ? formatValue(inMemory(type, address), scope) : undefined;
    const what = made.write ? (value ? `set to ${value}` : 'written') : 'read';
    const description = `${label} ${runner.searching ? 'is about to be' : 'was'} ${what} by ${describeAccessor(guest, thread, made)}.`;
    return {
      reason: 'data breakpoint',
      threadId: thread.id,
      breakpointIds: [id],
      position,
      description,
      ...outcome,
    };
  };
  return ranges.map((range) =>
    machine.hooks.addWatchpoint({
      ...range,
      access,
      onHit: (cpu, made) => runner.report(() => makeHit(cpu, made)),
    }),
  );
}
