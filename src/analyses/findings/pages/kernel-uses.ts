import {
  type Address,
  type Cpu,
  PAGE_BYTES,
  type TraceBatch,
  TraceField,
  TraceFlag,
  TraceHeader,
  TraceKind,
} from '../../../../emulator';
import {
  type Guest,
  MAX_NODE_BYTES,
  type PageAllocator,
  type PageNumber,
  pageOf,
  stackPageAt,
  stackPageOf,
} from '../../../guest';
import type { Watch } from '../detector';
import type { EarlyFree, LateUse, MisuseListener, PageRole } from './misuse';
import { stepOf } from './sightings';
import { PageTracker } from './tracker';

const PAGE_SHIFT = Math.log2(PAGE_BYTES);

/** Notices when the kernel uses a page that is free, or frees one that is free or that a CPU needs. */
export class KernelUses {
  readonly tracker: PageTracker;
  private readonly guest: Guest;
  /**
   * `kfree` was given a page that a CPU needs, and may only count it down. If it fills the page with
   * junk, the machine crashes before the page reaches a list, so the fill has to be the proof.
   */
  private doomed?: EarlyFree;
  /** By CPU, the tables through which it fetches the kernel's code, from the top down. */
  private readonly codeTables: PageNumber[][] = [];

  constructor(
    watch: Watch,
    allocator: PageAllocator,
    private readonly report: MisuseListener,
  ) {
    const { guest } = watch;
    this.guest = guest;
    this.tracker = new PageTracker(watch, allocator, {
      kfreeCalled: (cpu, page) => this.kfreeCalled(cpu, page),
      pushed: (_, page) => this.confirmDoomed(page),
      pushedAgain: (cpu, page) =>
        report('pushed again', { kind: 'pushed again', page, step: stepOf(guest, cpu) }),
    });
    watch.events.onTrace((batch) => this.check(batch));
  }

  private check(batch: TraceBatch): void {
    const { words, end } = batch;
    const { counts } = this.tracker.free;
    const doomed = this.doomed?.page ?? -1;
    for (let at = 0; at < end; at += TraceField.Count) {
      const kind: TraceKind = words[at] & TraceHeader.KindMask;
      const page = words[at + TraceField.Address] >>> PAGE_SHIFT;
      if (kind > TraceKind.Atomic) this.checkSwitch(batch, at, kind);
      else if (counts[page] > 0) this.checkAccess(batch, at, kind);
      else if (page === doomed && kind === TraceKind.Write)
        this.checkFill(words[at + TraceField.Address]);
    }
  }

  private checkAccess(batch: TraceBatch, at: number, kind: TraceKind): void {
    const { tracker } = this;
    const address = batch.words[at + TraceField.Address];
    const pc = batch.words[at + TraceField.ProgramCounter] >>> 0;
    const page = pageOf(address);
    if (address % PAGE_BYTES >= MAX_NODE_BYTES || !tracker.allocator.ownsCodeAt(pc))
      this.reportUse(batch, at, kind === TraceKind.Read ? 'read' : 'write', address);
    else if (kind !== TraceKind.Read && address === tracker.lists?.linkOf(page))
      tracker.linkWritten(page, batch.words[at + TraceField.Value] >>> 0);
  }

  private checkSwitch(batch: TraceBatch, at: number, kind: TraceKind): void {
    const address = batch.words[at + TraceField.Address] >>> 0;
    const { free } = this.tracker;
    if (kind === TraceKind.PageTableSwitch) {
      this.codeTables[batch.cpu] = [];
      if (free.has(pageOf(address))) this.reportUse(batch, at, 'page table', address);
    } else if (kind === TraceKind.StackSwitch || batch.words[at] & TraceFlag.User) {
      if (batch.words[at] & TraceFlag.User && batch.cpu === this.doomed?.step.cpu)
        this.doomed = undefined;
      const page = stackPageAt(this.guest, address);
      if (free.has(page)) this.reportUse(batch, at, 'stack', page * PAGE_BYTES);
    }
  }

  private reportUse(batch: TraceBatch, at: number, kind: LateUse['kind'], address: Address): void {
    const pc = batch.words[at + TraceField.ProgramCounter];
    const step = { position: batch.positionOf(at), cpu: batch.cpu };
    const key = kind === 'stack' ? kind : `${kind} at ${pc}`;
    this.report(key, { kind, page: pageOf(address), address, step });
  }

  private kfreeCalled(cpu: Cpu, page: PageNumber): void {
    const step = stepOf(this.guest, cpu);
    if (this.tracker.free.has(page))
      this.report('given again', { kind: 'given again', page, step });
    if (this.doomed?.page === page) this.doomed = undefined;
    for (const user of this.guest.machine.cpus) {
      const role = this.roleOf(page, user);
      if (role) this.doomed = { kind: 'freed in use', page, step, role, user: user.index };
    }
  }

  private roleOf(page: PageNumber, cpu: Cpu): PageRole | undefined {
    const { pageTable, userMode } = cpu;
    if (pageTable === undefined) return undefined;
    if (pageOf(pageTable) === page) return 'page table';
    if (userMode) return undefined;
    if (stackPageOf(this.guest, cpu) === page) return 'stack';
    if (!this.codeTables[cpu.index]?.length) {
      const { entries } = cpu.walkPageTable(cpu.programCounter);
      this.codeTables[cpu.index] = entries.map(({ address }) => pageOf(address));
    }
    return this.codeTables[cpu.index].includes(page) ? 'page table' : undefined;
  }

  private checkFill(address: Address): void {
    if (address % PAGE_BYTES === 0) this.confirmDoomed(pageOf(address));
  }

  private confirmDoomed(page: PageNumber): void {
    const { doomed } = this;
    if (doomed?.page !== page) return;
    this.doomed = undefined;
    this.report(`freed ${doomed.role}`, doomed);
  }
}
