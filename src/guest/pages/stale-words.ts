/** Tells the words that hold a page from those that are only left over from when they did. */

import { type Address, PAGE_BYTES } from '../../../emulator';
import { addressIn, readUnsigned } from '../../arch';
import { anyCovers, covers, isRecord, memberOf, type Range, resolve, sizeOf } from '../../symbols';
import { type DataPath, pathsTo } from '../data-paths';
import type { Guest } from '../guest';
import { type Frame, stackOf } from '../stack';
import { pageBehind, type PageNumber, stackPageAt } from './page-numbers';

/** Where a stack is part of a larger variable, only so much below its pointer is surely its own. */
const SURELY_STACK_BYTES = PAGE_BYTES / 2;

/** Why a word may be left over. Only the run's past can tell. */
export type Doubt =
  /** It is in a frame of a process, but perhaps in a gap that the frame never wrote. */
  | { readonly kind: 'stack'; readonly stack: PageNumber }
  /** It is in a scheduler's frames, which have gaps too, and hold no page of any process. */
  | { readonly kind: 'scheduler' }
  /**
   * It is in a free slot of a table. `reusable` names the member if the slot's next user might take
   * the page over, as in `ptable.proc[].kstack`.
   */
  | { readonly kind: 'slot'; readonly slot: Range; readonly reusable?: string };

function tagOf({ type }: DataPath): string | undefined {
  const record = resolve(type);
  return isRecord(record) ? record.tag : undefined;
}

/** Some schedulers also clear away what dead processes have left. */
function onlySchedules(frames: readonly Frame[]): boolean {
  const names = frames.map(({ name }) => name);
  return names.includes('scheduler') && !names.some((name) => /free|alloc/i.test(name));
}

/** The threads' stacks and the kernel's tables, as they are at one moment. */
export class StaleWords {
  /** What the registers of all threads in the kernel hold. */
  readonly registers: number[] = [];
  private readonly deadStacks: Range[] = [];
  private readonly schedulerFrames: Range[] = [];
  private readonly processStacks = new Set<PageNumber>();

  constructor(private readonly guest: Guest) {
    for (const thread of guest.threads()) {
      const { cpu, process } = thread;
      if (process && (cpu ? cpu.userMode : process.isZombie)) {
        const start = process.field('kstack') ?? 0;
        this.deadStacks.push({ start, end: start + PAGE_BYTES });
        continue;
      }
      const frames = cpu?.userMode ? [] : stackOf(guest, thread);
      const registers = frames.at(0)?.registers ?? [];
      const stackPointer = addressIn(registers, guest.architecture.registers.stackPointer);
      if (!stackPointer || (process && !process.ownsStack(stackPointer))) continue;
      this.registers.push(...registers.map((register) => Number(register?.value ?? 0)));
      // A CPU may be on this stack although the kernel's tables do not say so, as within `swtch`.
      const below = { start: this.stackBottom(stackPointer), end: stackPointer };
      if (guest.machine.cpus.some((each) => covers(below, guest.stackPointer(each)))) continue;
      this.deadStacks.push(below);
      if (process) this.processStacks.add(stackPageAt(guest, stackPointer));
      else if (onlySchedules(frames))
        this.schedulerFrames.push({
          start: stackPointer,
          end: Math.max(...frames.map(({ cfa }) => cfa ?? 0)),
        });
    }
  }

  /** For a word that seems to lead to a page. The address is as the kernel sees it. */
  judge(address: Address, value: number): 'live' | 'dead' | Doubt {
    if (anyCovers(this.deadStacks, address)) return 'dead';
    if (anyCovers(this.schedulerFrames, address)) return { kind: 'scheduler' };
    const stack = pageBehind(this.guest, address);
    if (this.processStacks.has(stack)) return { kind: 'stack', stack };

    const paths = pathsTo(this.guest, address);
    const word = paths.at(-1);
    if (!word) return 'live';
    for (const path of paths) {
      const slot = { start: path.address, end: path.address + sizeOf(path.type) };
      const tag = tagOf(path);
      if (tag === 'taskstate' || (tag === 'buf' && word.member === 'data')) return 'dead';
      if (tag === 'file' && word.member === 'pipe' && this.isClosedPipe(path))
        return { kind: 'slot', slot };
      if (this.isUnused(path))
        return { kind: 'slot', slot, reusable: value % PAGE_BYTES ? undefined : word.anySlot };
    }
    return 'live';
  }

  private stackBottom(stackPointer: Address): Address {
    const variable = this.guest.symbols.kernel?.symbols.at(stackPointer - 1);
    if (variable) return Math.max(variable.start, stackPointer - SURELY_STACK_BYTES);
    return stackPointer - 1 - ((stackPointer - 1) % PAGE_BYTES);
  }

  /** A process or a thread. */
  private isUnused(record: DataPath): boolean {
    const process = tagOf(record) === 'proc' ? this.guest.processes?.at(record.address) : undefined;
    return /^\w*UNUSED$/.test(process?.state ?? this.enumeratorIn(record, 'state'));
  }

  private isClosedPipe(file: DataPath): boolean {
    return (
      this.read(file, 'ref') === 0 || /^FD_(INODE|DEVICE)$/.test(this.enumeratorIn(file, 'type'))
    );
  }

  private enumeratorIn(record: DataPath, name: string): string {
    const member = memberOf(record.type, name);
    const type = member && resolve(member.type);
    if (type?.kind !== 'enum') return '';
    const value = this.read(record, name);
    return [...type.enumerators].find(([, each]) => each === value)?.[0] ?? '';
  }

  private read({ type, address }: DataPath, name: string): number | undefined {
    const member = memberOf(type, name);
    const { kernelMemory } = this.guest;
    return member && readUnsigned(kernelMemory, address + member.offset, sizeOf(member.type));
  }
}
