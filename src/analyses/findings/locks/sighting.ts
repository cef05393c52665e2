import { basename } from 'node:path';
import { type Address, type Cpu, PAGE_BYTES } from '../../../../emulator';
import {
  countLockFrames,
  type Frame,
  type Guest,
  kernelThreadOn,
  stackOf,
  type Thread,
} from '../../../guest';
import type { Inquiry } from '../detector';
import type { FindingPlace } from '../finding';
import { lineOf, placeOf, toPlaceFrame } from '../places';

/** What a hook keeps of a step. */
export interface CpuPosition {
  readonly position: number;
  readonly cpu: number;
}

/** One thread at one moment, kept while the machine goes elsewhere. */
export class Sighting {
  constructor(
    private readonly guest: Guest,
    readonly thread: Thread,
    readonly frames: readonly Frame[] = stackOf(guest, thread),
    /** The frame that a report speaks of. Those within it only did as they were told. */
    readonly depth = countLockFrames(frames),
    readonly position = guest.machine.position,
  ) {}

  static on(guest: Guest, cpu: Cpu): Sighting {
    return new Sighting(guest, kernelThreadOn(guest, cpu));
  }

  /** Leaves the machine there. */
  static async at({ guest, past }: Inquiry, { position, cpu }: CpuPosition): Promise<Sighting> {
    await past.seek(position);
    return Sighting.on(guest, guest.machine.cpus[cpu]);
  }

  get frame(): Frame {
    return this.frames[this.depth];
  }

  /** As in `kill()`. */
  get function(): string {
    return `${this.frame.name}()`;
  }

  /** As in `proc.c:212`. */
  get line(): string {
    return lineOf(toPlaceFrame(this.frame));
  }

  /** As `line`, but only "line 216" if the reader has just been told the file. */
  lineAfter({ frame }: Sighting): string {
    const { source } = this.frame;
    const sameFile = source && basename(source.file) === basename(frame.source?.file ?? '');
    return sameFile ? `line ${source.line}` : this.line;
  }

  atDepth(depth: number): Sighting {
    return new Sighting(this.guest, this.thread, this.frames, depth, this.position);
  }

  /** The same moment, at the activation that another sighting speaks of, if that is on the stack. */
  within({ frame }: Sighting): Sighting | undefined {
    const depth = this.frames.findIndex(
      ({ name, cfa }) => name === frame.name && cfa === frame.cfa,
    );
    return depth < 0 ? undefined : this.atDepth(depth);
  }

  /** Whether a CPU is on this thread's kernel stack. */
  isRunningOn(cpu: Cpu): boolean {
    return !cpu.userMode && this.hasStackAt(this.guest.stackPointer(cpu));
  }

  /** In a kernel with threads, only their stacks tell those of one process apart. */
  isSameThreadAs({ thread, frame }: Sighting): boolean {
    return (
      thread.process?.pid === this.thread.process?.pid && this.hasStackAt((frame.cfa ?? 0) - 1)
    );
  }

  place(role: string, description: string): FindingPlace {
    const options = { role, description, hide: () => this.depth };
    return { ...placeOf(this.guest, this.thread, options, this.frames), position: this.position };
  }

  private hasStackAt(address: Address): boolean {
    const pageOf = (byte: Address): number => Math.floor(byte / PAGE_BYTES);
    return this.frames.some(({ cfa, user }) => !user && cfa && pageOf(cfa - 1) === pageOf(address));
  }
}
