/** "Who wrote this?", asked of a value and answered in words. */

import { type Address, PAGE_BYTES } from '../../../emulator';
import {
  countHelpers,
  describeCaller,
  describePlace,
  describeThread,
  type FrameScope,
  frameHolding,
  type Guest,
  type MachineFrame,
} from '../../guest';
import type { Past } from '../../recording';
import { formatValue, isScalar, sizeOf, type Value } from '../../symbols';
import { UserError } from '../../user-error';
import type { Halt } from '../execution/halt';
import { findOrigin, isByExec, type Subject, type Write } from './last-write';

const MAX_BYTES = 1024 * 1024;

export interface WriteAnswer {
  readonly text: string;
  /** Absent if there is no write worth going to. */
  readonly stop?: Halt & { readonly position: number };
}

function whyNoAddress({ guest }: FrameScope, label: string, { location }: Value): string {
  const remedy = 'Compiled with -O0, or declared volatile, a variable stays in memory.';
  switch (location.kind) {
    case 'register': {
      const name = guest.architecture.registers.names[location.register];
      return label.startsWith('$')
        ? `${label} is a register, and only writes to memory can be traced. Step Back shows where it changed.`
        : `${label} is kept in the register $${name} here, and only writes to memory can be traced. ${remedy}`;
    }
    case 'nowhere':
      return `${label} is optimised out here, so it has no write to trace. ${remedy}`;
    case 'null':
      return `${label} is behind a null pointer. Ask who wrote the pointer.`;
    default:
      return `${label} is a value that is worked out, and has no place in memory. Ask about a variable or a member.`;
  }
}

/** Optimised code can begin a function's body before it has made room for the locals. */
function unopenedFrameOf(scope: FrameScope, address: Address): MachineFrame | undefined {
  const { frame, names } = scope;
  const pageOf = (each: Address): number => Math.floor(each / PAGE_BYTES);
  if (!frame.cfa || address >= frame.cfa || pageOf(address) !== pageOf(frame.cfa - 1))
    return undefined;
  const isLocal = names.locals.some(({ binding }) => {
    const { location, type } = scope.resolve(binding);
    const offset = location.kind === 'memory' ? address - location.address : -1;
    return offset >= 0 && offset < sizeOf(type);
  });
  return isLocal ? frame : undefined;
}

/** Make it while the machine is at the stop that the value is from. */
export class WriteQuestion {
  private readonly guest: Guest;
  private readonly subject: Subject;
  /** The function that it is a local of. */
  private readonly functionName?: string;
  private readonly valueNow?: string;

  constructor(
    private readonly scope: FrameScope,
    private readonly label: string,
    private readonly value: Value,
  ) {
    const { guest, thread, memory } = scope;
    const { location, bits, type } = value;
    if (location.kind !== 'memory') throw new UserError(whyNoAddress(scope, label, value));
    const { address } = location;
    const length = bits ? Math.ceil((bits.offset + bits.size) / 8) : sizeOf(type);
    if (length === 0 || length > MAX_BYTES)
      throw new UserError(`${label} has ${length} bytes. From 1 byte to 1 MB can be traced.`);
    const ranges = memory.physicalRanges(address, length);
    if (!ranges) throw new UserError(`${label} is not mapped to any RAM at the moment.`);

    const frame = frameHolding(guest, thread, address) ?? unopenedFrameOf(scope, address);
    const routine = frame?.image?.scopes.chainAt(frame.address).at(0);
    const activation = routine && frame?.cfa ? { entry: routine.start, cfa: frame.cfa } : undefined;
    const isOwn = !guest.symbols.isKernelAddress(address) && ranges[0].address !== address;
    this.guest = guest;
    this.subject = { address, length, ranges, activation, ownerId: isOwn ? thread.id : undefined };
    this.functionName = routine?.name;
    this.valueNow = isScalar(type) && !bits ? formatValue(value, scope) : undefined;
  }

  async answer(past: Past): Promise<WriteAnswer> {
    const { label, guest } = this;
    const origin = await findOrigin(guest, past, this.subject);
    switch (origin.kind) {
      case 'none':
        return { text: `Nothing has written ${label} since the recording began.` };
      case 'edit':
        return { text: `${label} was last changed by you, in the debugger.` };
      case 'call':
        return {
          text: `Nothing has written ${label} since ${this.functionName}() was called. It holds whatever earlier calls left on the stack.`,
        };
    }
    const loader = this.loaderOf(origin);
    if (loader) return { text: `Nothing has written ${label} since ${loader}.` };
    past.returnToEnd();
    const { position, thread, frames } = origin;
    const text = [this.describe(origin), ...this.remarks(origin)].join(' ');
    const stop = { threadId: thread.id, hiddenFrames: countHelpers(frames), position };
    return { text, stop: { ...stop, reason: 'goto', badge: 'Last write', description: text } };
  }

  /** A variable's first value comes from a file, by way of code that is no one's concern. */
  private loaderOf(write: Write): string | undefined {
    const { symbols } = this.guest;
    const { image } = write.frames[0];
    if (image && symbols.boot.includes(image) && symbols.isKernelAddress(this.subject.address))
      return 'the boot loader gave it its first value';
    if (!write.beforeMapping || !isByExec(write)) return undefined;
    return `exec gave it its first value, when it loaded the program for pid ${write.thread.process?.pid ?? '?'}`;
  }

  private describe({ thread, frames, before, byTrap }: Write): string {
    const { label, valueNow } = this;
    const location = before && ({ kind: 'constant', bytes: before } as const);
    const old = valueNow && location && formatValue({ ...this.value, location }, this.scope);
    const change = old && old !== valueNow ? `changed from ${old} to` : 'set to';
    const what = valueNow ? `${change} ${valueNow}` : 'written';
    const who = byTrap
      ? `the CPU itself, on a trap in ${describePlace(frames[0])}, for ${describeThread(thread)}`
      : describeCaller(frames, thread);
    return `${label} was last ${what} by ${who}.`;
  }

  private remarks({ beforeMapping, copy }: Write): string[] {
    const copier = copy && describePlace(copy.frames[countHelpers(copy.frames)]);
    const forked = copy?.frames.some(({ name, user }) => !user && /^(sys_)?k?fork$/.test(name));
    return [
      beforeMapping && 'That was before its page was mapped at this address.',
      copier && `${forked ? 'Then fork' : 'Then the kernel'} copied its page, in ${copier}.`,
      this.value.bits && 'That write may have been meant for a bit field beside it.',
    ].filter((remark) => typeof remark === 'string');
  }
}
