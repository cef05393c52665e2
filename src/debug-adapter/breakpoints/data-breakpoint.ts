import type { Address, Cpu, Unsubscribe, WatchedAccess } from '../../../emulator';
import {
  describeAccessor,
  frameHolding,
  FrameScope,
  type Guest,
  machineFrames,
  type Thread,
} from '../../guest';
import {
  formatValue,
  type Image,
  inMemory,
  isScalar,
  sizeOf,
  type Type,
  type Value,
  VOID,
} from '../../symbols';
import { UserError } from '../../user-error';
import type { Hit } from '../execution/halt';
import type { Target } from '../target';
import type { BreakpointSetup } from './code-breakpoint';
import { Trigger } from './trigger';
import { VirtualWatch } from './virtual-watch';

const MAX_WATCHED_BYTES = 1024 * 1024;

/** Memory that can be watched, and for how long it is the variable that the user meant. */
export interface Watched {
  readonly label: string;
  readonly address: Address;
  readonly length: number;
  readonly type: Type;
  /** For a kernel global: it is found again by this after a rebuild. */
  readonly symbol?: { readonly name: string; readonly offset: number };
  /** For anything else: the boot that it is from. */
  readonly boot?: WeakRef<Target>;
  /** For what is in a process's memory, or on a stack. */
  readonly threadId?: number;
  /** For what is in a process's memory: the physical address of its page table. */
  readonly space?: Address;
  /** The program that the thread was running. */
  readonly program?: WeakRef<Image>;
  /** For a local variable: the canonical frame address of its function's activation. */
  readonly cfa?: Address;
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
  const { guest, thread } = scope;
  // A page within the process's size may be swapped out, or not allocated yet.
  const isOwn = address + length <= (thread.process?.size ?? 0);
  if (!isOwn && !scope.memory.physicalRanges(address, length))
    throw new UserError(`${label} is not mapped.`);
  const frame = frameHolding(guest, thread, address);
  const basics = { label, address, length, type: bits ? VOID : type };
  const inKernel = guest.symbols.isKernelAddress(address);
  const symbol = inKernel && !frame ? guest.symbols.kernel?.symbols.at(address) : undefined;
  if (symbol) return { ...basics, symbol: { name: symbol.name, offset: address - symbol.start } };
  const boot = new WeakRef(target);
  // Addresses are physical before paging is on, and in the heap of a kernel that is linked low.
  const isFixed = inKernel || (!isOwn && scope.memory.translate(address) === address);
  if (isFixed && !frame) return { ...basics, boot };
  const image = guest.programOf(thread);
  const program = image && new WeakRef(image);
  const space = isFixed ? undefined : pageTableOf(guest, thread);
  return { ...basics, boot, threadId: thread.id, cfa: frame?.cfa, space, program };
}

function pageTableOf(guest: Guest, { process, cpu, schedulerOf }: Thread): Address | undefined {
  return process ? guest.pageTableOf(process) : (cpu ?? schedulerOf)?.pageTable;
}

/** `exec` makes a new page table, but may put it in the page where an earlier one was. */
function isSameProgram(guest: Guest, thread: Thread, { space, program }: Watched): boolean {
  if (pageTableOf(guest, thread) !== space) return false;
  const image = guest.programOf(thread);
  return !image || !program || image === program.deref();
}

function addressInThisBoot(target: Target, { address, symbol, boot, label }: Watched): Address {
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

export function armData(
  setup: BreakpointSetup,
  watched: Watched,
  access: 'read' | 'write' | 'any',
): Unsubscribe[] {
  const { target, id, conditions, counter, log } = setup;
  const { guest, runner } = target;
  const { machine } = guest;
  const { label, length, threadId, cfa, type, space } = watched;
  const address = addressInThisBoot(target, watched);
  const isPhysical = space === undefined && !guest.symbols.isKernelAddress(address);
  // Whatever code makes the access, a condition can name only globals.
  const trigger = new Trigger(
    guest,
    { image: watched.program?.deref(), address: 0 },
    conditions,
    counter,
  );

  /** Undefined unless the variable exists. Pages and stacks are reused for other things. */
  const owner = (): Thread | undefined => {
    // Without a process table, a thread is a CPU, and the process may have moved to another.
    const thread =
      space !== undefined && !guest.processes
        ? guest.threads().find(({ cpu }) => cpu?.pageTable === space)
        : guest.thread(threadId ?? 1);
    if (!thread || thread.process?.isZombie) return undefined;
    if (isPhysical && guest.spaceOf(thread).translate(address) !== address) return undefined;
    if (space !== undefined && !isSameProgram(guest, thread, watched)) return undefined;
    const inScope =
      cfa === undefined || [...machineFrames(guest, thread)].some((frame) => frame.cfa === cfa);
    return inScope ? thread : undefined;
  };

  const makeHit = (cpu: Cpu, made: WatchedAccess, remapped: boolean): Hit | undefined => {
    const holder = owner();
    if (!holder) return undefined;
    // A process that shares the page reads its own variable. Its writes do change this one.
    if (!made.write && space !== undefined && cpu.pageTable !== space) return undefined;
    const thread = guest.threadOn(cpu);
    const position = machine.position - 1;
    const outcome = trigger.fire({ thread, position, searching: runner.searching, log });
    if (!outcome) return undefined;
    const scope = new FrameScope(guest, holder, { address: 0, pc: 0, registers: [], user: false });
    const value = isScalar(type) ? formatValue(inMemory(type, address), scope) : undefined;
    const what = made.write ? (value ? `set to ${value}` : 'written') : 'read';
    const how = remapped ? ' That maps another page at its address.' : '';
    const description = `${label} ${runner.searching ? 'is about to be' : 'was'} ${what} by ${describeAccessor(guest, thread, made.programCounter)}.${how}`;
    return {
      reason: 'data breakpoint',
      threadId: thread.id,
      breakpointIds: [id],
      position,
      description,
      ...outcome,
    };
  };
  const onHit = (cpu: Cpu, made: WatchedAccess): boolean =>
    runner.report(() => makeHit(cpu, made, false));

  if (space === undefined) {
    const ranges = isPhysical
      ? [{ address, length }]
      : guest.kernelMemory.physicalRanges(address, length);
    if (!ranges) throw new UserError(`${label} is not in RAM.`);
    return ranges.map((range) => machine.hooks.addWatchpoint({ ...range, access, onHit }));
  }
  const watch = new VirtualWatch(machine, {
    ...{ address, length, access, onHit, pageTable: space },
    isLive: () => owner() !== undefined,
    onReplaced: (cpu, made) => access !== 'read' && runner.report(() => makeHit(cpu, made, true)),
  });
  return [() => watch.dispose(), target.history.onJump(() => watch.reset())];
}
