import {
  type Finding,
  formatFinding,
  type IgnoreRule,
  Investigator,
} from '../../analyses/findings';
import { type Crash, formatCrash, watchCrashes } from '../../guest';
import type { Client } from '../client';
import { Ended, type Halt, type Hit, Paused } from '../execution/halt';
import { crashHit, type Reviewer, type Runner } from '../execution/runner';
import type { FindingList } from '../protocol';
import { withSearchProgress } from '../search-progress';
import { filterOf } from './filters';
import { haltWhereNoticed, haltInPlace } from './finding-halt';

const isCrash = ({ crashReport }: Finding): boolean => crashReport !== undefined;
const isStandstill = ({ kind }: Finding): boolean =>
  kind === 'deadlock' || kind === 'hang' || kind === 'lost-wakeup';

/** Runs the detectors beside the debugger, tells the client what they find, and says when to stop. */
export class RunReviewer implements Reviewer {
  /** Whether an exception filter is on. */
  isChecked: (filter: string) => boolean = () => true;
  private readonly investigator: Investigator;
  /** The first crash that the kernel cannot get past. What comes after it is not looked into. */
  private crashed?: { readonly position: number; readonly causes: readonly Finding[] };
  /** Where the run was proven stuck. It stops there again, since there is nothing beyond. */
  private stuck?: { readonly position: number; readonly finding: Finding };
  /** A check that was cancelled has left suspicions, which are too old to stop the run. */
  private hasLeftovers = false;
  private told: readonly Finding[] = [];

  constructor(
    private readonly runner: Runner,
    private readonly client: Client,
    options: { readonly sanitize?: boolean; readonly ignore?: readonly IgnoreRule[] },
  ) {
    const { guest, recording } = runner;
    this.investigator = new Investigator(recording, guest, {
      ...options,
      onNotice: (message) => {
        client.say(message);
        // A detector may switch itself off before the investigator has been made.
        queueMicrotask(() => client.event('xv6/findings', this.list));
      },
      onFindingsDropped: () => this.publish(),
    });
    watchCrashes(guest, (crash) => runner.report(() => this.hitFor(crash)));
    recording.events.onFutureDropped(({ position }) => this.forgetFrom(position + 1));
    recording.events.onEdit(() => this.forgetFrom(guest.machine.position));
  }

  get list(): FindingList {
    const { findings, notices } = this.investigator;
    const isFatal = (finding: Finding): number =>
      Number(isCrash(finding) && finding.kind !== 'fault');
    return { findings: findings.sort((a, b) => isFatal(a) - isFatal(b)), notices: [...notices] };
  }

  /** What led to the crash that the machine is at, with the first cause first. */
  get causes(): readonly Finding[] {
    return this.crashed?.position === this.position ? this.crashed.causes : [];
  }

  hasWork(from: number): boolean {
    return this.hasNews || this.isStuckAgain(from) !== undefined;
  }

  async review(from: number, event?: Hit | 'power-off'): Promise<Halt | undefined> {
    const { investigator, runner } = this;
    const hit = event === 'power-off' ? undefined : event;
    if (hit?.crash && hit.crash.kind !== 'process-fault') return this.reviewCrash(hit, hit.crash);
    const again = this.isStuckAgain(from);
    if (again) return haltInPlace(runner.guest, again);
    if (event === 'power-off') await this.inquire((signal) => investigator.finish(signal));
    if (!this.hasNews) return hit;
    const { isStuck } = investigator;
    const found = isStuck
      ? await this.diagnoseHang()
      : await this.inquire((signal) => investigator.examine(signal));
    const finding = this.hasLeftovers && !isStuck ? undefined : found.find(this.stopsFor);
    this.hasLeftovers = false;
    if (!finding) return hit;
    if (!isStuck && !isStandstill(finding)) return haltWhereNoticed(runner, finding);
    this.stuck = { position: this.position, finding };
    return haltInPlace(runner.guest, finding);
  }

  /** Replays the whole run under the costly detectors. It may leave the machine anywhere. */
  checkRun(): Promise<unknown> {
    const { investigator, runner, crashed } = this;
    return withSearchProgress(this.client, 'Checking this run', async (onProgress) => {
      const end = crashed?.position ?? runner.recording.furthest;
      if (end !== this.position) await runner.seek(end);
      return this.inquire((signal) =>
        investigator.checkRun({ isSound: !crashed, onProgress }, signal),
      ).finally(() => (this.hasLeftovers = investigator.hasSuspicions));
    });
  }

  private get position(): number {
    return this.runner.guest.machine.position;
  }

  /** A suspicion can be looked into only from after it. */
  private get hasNews(): boolean {
    const { hasSuspicions, isStuck } = this.investigator;
    return (hasSuspicions || isStuck) && !this.crashed && !this.runner.recording.inThePast;
  }

  private readonly stopsFor = ({ kind }: { readonly kind: string }): boolean =>
    this.isChecked(filterOf(kind));

  private stopsAt(crash: Crash): boolean {
    return [crash, ...this.causes].some(this.stopsFor);
  }

  private isStuckAgain(from: number): Finding | undefined {
    const { position = 0, finding } = this.stuck ?? {};
    const hasReached = from < position && this.position >= position;
    return finding && hasReached && this.stopsFor(finding) ? finding : undefined;
  }

  /** Called from a hook. A first panic is always a hit, so that it can be diagnosed. */
  private hitFor(crash: Crash): Hit | undefined {
    const { searching, catchUp } = this.runner;
    const hit = crashHit(crash, this.position);
    if (searching) return this.stopsAt(crash) ? hit : undefined;
    if (crash.kind === 'panic' && !this.crashed) return hit;
    this.investigator.addCrash(crash);
    this.publish();
    if (this.stopsAt(crash)) return hit;
    if (!catchUp.repeating) this.client.say(formatCrash(crash), 'stderr');
    return undefined;
  }

  private async reviewCrash(hit: Hit, crash: Crash): Promise<Halt | undefined> {
    const { investigator, client } = this;
    if (!this.crashed) {
      const causes = await this.diagnose({ kind: 'crash', crash }).catch((error: unknown) => {
        if (!(error instanceof Paused)) throw error;
        client.say('The search for the cause of this crash was cancelled.');
        return [];
      });
      this.crashed = { position: hit.position, causes };
      investigator.stopWatching();
    }
    investigator.addCrash(crash);
    this.publish();
    if (this.stopsAt(crash)) return hit;
    client.say(formatCrash(crash), 'stderr');
    return undefined;
  }

  private async diagnoseHang(): Promise<Finding[]> {
    const found = await this.diagnose({ kind: 'stuck' }).catch((error: unknown) => {
      this.investigator.isStuck = true;
      throw error;
    });
    if (found.length === 0 && !this.told.some(isStandstill))
      this.client.say('xv6 cannot go on from here.', 'important');
    return found;
  }

  private diagnose(failure: Parameters<Investigator['diagnose']>[0]): Promise<Finding[]> {
    this.runner.recording.flush();
    return withSearchProgress(this.client, 'Looking for the cause', () =>
      this.inquire((signal) => this.investigator.diagnose(failure, signal)),
    );
  }

  /** Work that is cut short still tells of what it had found. */
  private inquire(work: (signal: AbortSignal) => Promise<Finding[]>): Promise<Finding[]> {
    return this.runner.away(work).finally(() => this.publish());
  }

  /** A crash is printed by whoever decides whether it stops the run. */
  private publish(): void {
    const { list, told, client } = this;
    const fresh = list.findings.filter((finding) => !told.includes(finding));
    if (this.runner.signal.reason instanceof Ended) return;
    if (fresh.length === 0 && list.findings.length === told.length) return;
    this.told = list.findings;
    for (const finding of fresh)
      if (!isCrash(finding)) client.say(formatFinding(finding), 'stderr');
    client.event('xv6/findings', list);
  }

  private forgetFrom(position: number): void {
    if (this.stuck && this.stuck.position >= position) this.stuck = undefined;
    if (!this.crashed || this.crashed.position < position) return;
    this.crashed = undefined;
    this.investigator.resumeWatching();
  }
}
