/** What a sleeper did between entering the kernel, or last waking, and falling asleep. */

import {
  type Address,
  type Cpu,
  type TraceBatch,
  TraceField,
  TraceFlag,
  TraceHeader,
  TraceKind,
} from '../../../../emulator';
import {
  type Guest,
  isPerCpuData,
  isWaitPlumbing,
  KERNEL_STACK_BYTES,
  type Sleeper,
} from '../../../guest';
import type { RunEvents } from '../../../recording';
import type { Inquiry } from '../detector';
import { findStateChange, onCall, recentStretch, SEARCH_STEPS, type StepAt } from './looking-back';

/** Enough for a scan of the process table. */
const MAX_READS = 256;
/** A longer read is a copy, and no test. */
const MAX_READ_BYTES = 8;

/**
 * The sleeper's last access to a variable that others can change. A write counts, since the compiler
 * does not read back what it has just written.
 */
export interface TestedWord {
  readonly address: Address;
  readonly length: number;
  readonly cpu: Cpu;
  readonly position: number;
  /** Interrupts were on, so it held no spinlock. */
  readonly wasUnlocked: boolean;
  /** It was read within the function that calls `sleep`. */
  byCaller: boolean;
  /** The sleeper wrote it too, as it does a count of waiters. */
  readonly isOwn: boolean;
}

export interface LastTest {
  /** The step that made it SLEEPING. */
  readonly asleep: StepAt;
  /** The position at which it entered the kernel, or last woke. */
  readonly began: number;
  /** In the order of their reads. */
  readonly words: readonly TestedWord[];
}

/** Picks one thread's own doings out of a replay, leaving out the interrupts that it takes. */
class ThreadFollower {
  readonly words = new Map<Address, TestedWord>();
  private readonly plumbing = new Map<Address, boolean>();
  private interrupts = 0;

  constructor(
    private readonly guest: Guest,
    private readonly sleeper: Sleeper,
  ) {}

  subscribe(events: RunEvents): void {
    const { guest, sleeper } = this;
    events.onTrace((batch) => this.follow(batch));
    onCall(guest, events, this.functionAt(sleeper.caller.address), (cpu) => {
      if (this.isOn(cpu)) for (const word of this.words.values()) word.byCaller = false;
    });
  }

  private isOn(cpu: Cpu): boolean {
    return this.interrupts === 0 && this.sleeper.process.ownsStack(this.guest.stackPointer(cpu));
  }

  private functionAt(pc: Address): string {
    return this.guest.symbols.kernel?.symbols.at(pc)?.name ?? '';
  }

  private isPlumbing(pc: Address): boolean {
    if (!this.plumbing.has(pc)) this.plumbing.set(pc, isWaitPlumbing(this.functionAt(pc)));
    return this.plumbing.get(pc) === true;
  }

  private follow(batch: TraceBatch): void {
    const { process } = this.sleeper;
    const { words } = batch;
    let isOurs = !batch.userMode && process.ownsStack(batch.stackPointer);
    for (let record = 0; record < batch.end; record += TraceField.Count) {
      const header = words[record + TraceField.Header];
      const kind: TraceKind = header & TraceHeader.KindMask;
      if (kind <= TraceKind.Atomic) {
        if (isOurs && this.interrupts === 0) this.accessed(batch, record, kind);
      } else if (kind !== TraceKind.PageTableSwitch) {
        isOurs = process.ownsStack(words[record + TraceField.Address] >>> 0);
        if (!isOurs || kind === TraceKind.StackSwitch || header & TraceFlag.User) continue;
        this.interrupts = Math.max(0, this.interrupts + (kind === TraceKind.TrapReturn ? -1 : 1));
      }
    }
  }

  private accessed(batch: TraceBatch, record: number, kind: TraceKind): void {
    const { guest, words } = this;
    const header = batch.words[record + TraceField.Header];
    const length = header >>> TraceHeader.LengthShift;
    const address = batch.words[record + TraceField.Address] + guest.symbols.kernelOffset;
    const pc = batch.words[record + TraceField.ProgramCounter] >>> 0;
    if (this.isPlumbing(pc) || length > MAX_READ_BYTES || this.sleeper.process.ownsStack(address))
      return;
    if (isPerCpuData(guest, address)) return;
    const isOwn = kind !== TraceKind.Read || words.get(address)?.isOwn === true;
    words.delete(address);
    if (words.size === MAX_READS) words.delete([...words.keys()][0]);
    words.set(address, {
      address,
      length,
      cpu: guest.machine.cpus[batch.cpu],
      position: batch.positionOf(record),
      wasUnlocked: (header & TraceFlag.InterruptsEnabled) !== 0,
      byCaller: true,
      isOwn,
    });
  }
}

/** The part of a sleeper's kernel stack that is in use, which no later sleep is likely to repeat. */
function stackInUse(guest: Guest, { process, frames }: Sleeper): Buffer {
  const start = frames[0].cfa ?? 0;
  const length = (process.field('kstack') ?? 0) + KERNEL_STACK_BYTES - start;
  return Buffer.from((length > 0 && guest.kernelMemory.read(start, length)) || []);
}

/** A process that was lost long ago was mostly lost as its program began, so both ends are searched. */
async function findFallingAsleep(inquiry: Inquiry, sleeper: Sleeper): Promise<StepAt | undefined> {
  const { guest, past } = inquiry;
  const stack = stackInUse(guest, sleeper);
  const recent = await findStateChange(inquiry, sleeper.process, recentStretch(inquiry));
  if (recent || past.end - past.start <= SEARCH_STEPS) return recent;
  const to = past.start + SEARCH_STEPS;
  await past.seek(to);
  const isSameSleep = stack.length > 0 && stackInUse(guest, sleeper).equals(stack);
  return isSameSleep ? findStateChange(inquiry, sleeper.process, { to }) : undefined;
}

/** The machine must be at the end. Undefined if the sleeper fell asleep too long ago. */
export async function readLastTest(
  inquiry: Inquiry,
  sleeper: Sleeper,
): Promise<LastTest | undefined> {
  const { guest, past } = inquiry;
  const asleep = await findFallingAsleep(inquiry, sleeper);
  if (!asleep) return undefined;
  const stretch = recentStretch(inquiry, asleep.position);
  const began = await past.findLast<number>(stretch, (events, found) => {
    const note = (cpu: Cpu): void => {
      if (sleeper.process.ownsStack(guest.stackPointer(cpu))) found(guest.machine.position);
    };
    events.onTrap((cpu, { fromUser }) => fromUser && note(cpu));
    events.addBreakpoint({ address: sleeper.caller.pc, onHit: (cpu) => (note(cpu), false) });
  });
  const follower = new ThreadFollower(guest, sleeper);
  await past.replay({ ...stretch, from: began ?? stretch.from }, (events) => {
    past.bookmark();
    follower.subscribe(events);
  });
  return { asleep, began: began ?? asleep.position, words: [...follower.words.values()] };
}
