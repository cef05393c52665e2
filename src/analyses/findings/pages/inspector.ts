import type { PageAllocator } from '../../../guest';
import type { Inquiry, Inspector, Watch } from '../detector';
import type { Finding } from '../finding';
import { MisuseExplainer, type PageTimes } from './explain-misuse';
import { KernelUses } from './kernel-uses';
import { suspectLeaks } from './leaks';
import type { Misuse } from './misuse';
import { PageLookback } from './lookback';
import type { PageTracker } from './tracker';
import { UserMappings } from './user-mappings';

/** Follows a stretch of the run, and tells of mistakes but not of what comes of them. */
export class PageInspector implements Inspector {
  private readonly tracker: PageTracker;
  /** A mistake has let two owners have one page, so that nothing later can be trusted. */
  private isCorrupt = false;
  /** The pages whose use has been told, each with the position of its free. */
  private readonly told = new Map<number, number>();

  constructor(
    private readonly watch: Watch,
    allocator: PageAllocator,
  ) {
    const report = (key: string, misuse: Misuse): void => this.suspect(key, misuse);
    this.tracker = new KernelUses(watch, allocator, report).tracker;
    new UserMappings(watch, this.tracker, report);
  }

  finish(): void {
    this.tracker.finish();
    // A write to a free page may have cut its list short.
    const isSound = (): boolean => !this.isCorrupt && this.told.size === 0 && !this.tracker.isOff;
    suspectLeaks(this.watch, this.tracker, isSound);
  }

  private suspect(key: string, misuse: Misuse): void {
    const { freedAt, takenAt, isOff } = this.tracker;
    const times = { freedAt: freedAt[misuse.page], takenAt: takenAt[misuse.page] };
    if (isOff || this.isConsequence(misuse, times)) return;
    this.watch.suspect({
      key: `page ${key}`,
      explain: (inquiry) => this.explain(inquiry, misuse, times),
    });
  }

  /** That a page is freed again is worth telling even if it was used on the way there. */
  private isConsequence({ kind, page }: Misuse, { freedAt }: PageTimes): boolean {
    const isTold = this.told.get(page) === freedAt;

    return isTold ? kind !== 'given again' : this.isCorrupt;
  }

  private async explain(
    inquiry: Inquiry,
    misuse: Misuse,
    times: PageTimes,
  ): Promise<Finding | undefined> {
    const { allocator, lists } = this.tracker;
    if (!lists || this.isConsequence(misuse, times)) return undefined;
    const history = new PageLookback(inquiry, allocator, lists, misuse.page);
    const finding = await new MisuseExplainer(history, times).explain(misuse);
    if (!finding) return undefined;
    const isAccess = misuse.kind === 'read' || misuse.kind === 'write';
    if (isAccess && finding.kind === 'use-after-free') this.told.set(misuse.page, times.freedAt);
    else this.told.clear();
    this.isCorrupt ||= misuse.kind !== 'read' || finding.kind === 'double-free';
    return finding;
  }
}
