import type { Unsubscribe } from '../../../emulator';
import { bookkeepingCode, type Crash, type Guest, MILLISECOND } from '../../guest';
import { listOf } from '../../list-of';
import type { Recording, RunEvents, Stretch } from '../../recording';
import { crashFinding } from './crash-finding';
import {
  REPLAYED_STEPS,
  type Detector,
  type Inquiry,
  type Inspector,
  type RunFailure,
  type Watch,
} from './detector';
import { DETECTORS } from './detectors';
import type { Finding, FindingKind } from './finding';
import { FindingLog } from './finding-log';
import { type IgnoreRule, isIgnored } from './ignore';

/** These are found in the stretch before a failure whether or not they played a part in it. */
const MAY_BE_UNRELATED: readonly FindingKind[] = ['race', 'lock-order'];

export interface InvestigatorOptions {
  /** Whether the costly detectors follow the run too. */
  readonly sanitize?: boolean;
  readonly ignore?: readonly IgnoreRule[];
  /** Hears, once each, of what is not looked for and why. */
  readonly onNotice?: (message: string) => void;
  /** Findings have been forgotten, along with the future in which they were made. */
  readonly onFindingsDropped?: () => void;
  /** For tests. */
  readonly detectors?: readonly Detector[];
}

/**
 * Runs the detectors over one recording, and keeps what they find. Its client runs the machine, and
 * stops when `hasSuspicions` or `isStuck`. Each method that returns a promise visits the past, gives
 * the findings that are new, and leaves the machine where it was.
 */
export class Investigator {
  readonly notices: string[] = [];
  /** The run is proven unable to go on, and `diagnose` has yet to be told. */
  isStuck = false;
  private readonly detectors: readonly Detector[];
  private readonly log = new FindingLog();
  private inspectors: readonly Inspector[] = [];
  private stopFollowing: Unsubscribe | undefined;

  constructor(
    private readonly recording: Recording,
    private readonly guest: Guest,
    private readonly options: InvestigatorOptions = {},
  ) {
    const isWanted = (kind: string): boolean =>
      !options.ignore?.some((rule) => rule.kind === kind && rule.name === undefined);
    this.detectors = (options.detectors ?? DETECTORS).filter(
      // A watcher may prove the run stuck, which matters even if nothing is to be said of it.
      (detector) => detector.watch !== undefined || detector.kinds.some(isWanted),
    );
    this.follow();
    recording.events.onEdit(() => this.followAfresh());
    recording.events.onFutureDropped(({ position }) => this.forgetAfter(position));
  }

  /** In the order in which they were told. */
  get findings(): Finding[] {
    return this.log.findings.filter(this.isReported);
  }

  get hasSuspicions(): boolean {
    return this.log.nextSuspicion !== undefined;
  }

  /** For a client to whom the rest of the run, such as the printing of a panic, is of no interest. */
  stopWatching(): void {
    this.stopFollowing?.();
    this.stopFollowing = undefined;
  }

  /** Undoes `stopWatching`, for a run that has been given another future. */
  resumeWatching(): void {
    if (this.stopFollowing) return;
    this.isStuck = false;
    this.follow();
  }

  /** Takes a crash that the machine is at. Gives nothing if it is ignored, but does give a repeat. */
  addCrash(crash: Crash): Finding | undefined {
    return this.add(crashFinding(this.guest, crash));
  }

  /** As `addCrash`, for a finding that the client has made. */
  add(finding: Finding): Finding | undefined {
    this.log.add(finding, this.guest.machine.position);
    return this.isReported(finding) ? finding : undefined;
  }

  /** Looks into the suspicions that have been raised. */
  async examine(signal?: AbortSignal): Promise<Finding[]> {
    return this.hasSuspicions
      ? this.inquire((inquiry) => this.explain(inquiry, signal), signal)
      : [];
  }

  /** At the end of a run that did not fail: adds what only the end can show, such as leaks. */
  finish(signal?: AbortSignal): Promise<Finding[]> {
    for (const inspector of this.inspectors) inspector.finish?.();
    return this.examine(signal);
  }

  /**
   * Says why the run has failed, with the first cause first. The machine must be at the failure. A
   * crash itself is not among the results: add it afterwards.
   */
  diagnose(failure: RunFailure, signal?: AbortSignal): Promise<Finding[]> {
    this.isStuck = false;
    return this.inquire(async (inquiry) => {
      const { past } = inquiry;
      await this.explain(inquiry, signal);
      const known = this.log.findings;
      const diagnosed: Finding[] = [];
      for (const detector of this.detectors.filter((each) => each.diagnose !== undefined)) {
        past.returnToEnd();
        const diagnose = async (): Promise<Finding[] | undefined> =>
          detector.diagnose?.(failure, inquiry, [...known, ...diagnosed]);
        diagnosed.push(...((await this.attempt(detector, diagnose, signal)) ?? []));
      }

      const causes = diagnosed.filter(({ kind }) => kind !== 'hang');
      for (const finding of causes) this.log.add(finding, past.end);
      if (causes.length === 0 && failure.kind !== 'timeout' && !this.options.sanitize)
        await this.inspectLastStretch(inquiry, diagnosed.length > 0, signal);
      for (const finding of diagnosed) this.log.add(finding, past.end);
    }, signal);
  }

  /**
   * Replays the run, as far as the machine is, under the costly detectors. Leaks are looked for only
   * if `isSound`, since a crashed kernel may have lost its pointers.
   */
  checkRun(
    { isSound = true, onProgress }: { isSound?: boolean; onProgress?: (share: number) => void },
    signal?: AbortSignal,
  ): Promise<Finding[]> {
    return this.inquire(async (inquiry) => {
      const { start, end } = inquiry.past;
      const inspectors = await this.inspect(inquiry, {}, () => {
        onProgress?.((this.guest.machine.position - start) / (end - start));
        return false;
      });
      if (isSound) for (const inspector of inspectors) inspector.finish?.();
      await this.explain(inquiry, signal);
    }, signal);
  }

  private readonly isReported = (finding: Finding): boolean =>
    !isIgnored(finding, this.options.ignore ?? []);

  private follow(): void {
    this.stopFollowing = this.recording.subscribe((events) => {
      for (const detector of this.detectors) detector.watch?.(this.watchFor(detector, events));
      if (this.options.sanitize) this.inspectors = this.startInspectors(events);
    });
  }

  private followAfresh(): void {
    if (!this.stopFollowing) return;
    this.stopFollowing();
    this.isStuck = false;
    this.follow();
  }

  private forgetAfter(end: number): void {
    const hasForgotten = this.log.forgetAfter(end);
    this.followAfresh();
    if (hasForgotten) this.options.onFindingsDropped?.();
  }

  private startInspectors(events: RunEvents): Inspector[] {
    const { machine, symbols } = this.guest;
    if (symbols.kernel) machine.omitFromTrace(bookkeepingCode(symbols.kernel));
    return this.detectors.flatMap((each) => each.inspect?.(this.watchFor(each, events)) ?? []);
  }

  private watchFor(detector: Detector, events: RunEvents): Watch {
    const { guest } = this;
    return {
      guest,
      events,
      suspect: (suspicion) =>
        this.log.raise({ detector, suspicion, position: guest.machine.position }),
      reportStuck: () => void (this.isStuck = true),
      switchOff: (reason) => this.notify(`${checkFor(detector)} is off, because ${reason}`),
    };
  }

  private async inquire(
    work: (inquiry: Inquiry) => Promise<void>,
    signal?: AbortSignal,
  ): Promise<Finding[]> {
    const before = new Set(this.findings);
    await this.recording.visitPast((past) => work({ guest: this.guest, past }), signal);
    return this.findings.filter((finding) => !before.has(finding));
  }

  private async explain(
    inquiry: Inquiry,
    signal?: AbortSignal,
    amend = (finding: Finding): Finding => finding,
  ): Promise<void> {
    for (let raised; (raised = this.log.nextSuspicion);) {
      const { detector, suspicion } = raised;
      inquiry.past.returnToEnd();
      const finding = await this.attempt(detector, () => suspicion.explain(inquiry), signal);
      this.log.settle(raised, finding && amend(finding));
    }
  }

  private async inspect(
    { past }: Inquiry,
    stretch: Stretch,
    until?: () => boolean,
  ): Promise<Inspector[]> {
    let inspectors: Inspector[] = [];
    await past.replay(stretch, (events) => (inspectors = this.startInspectors(events)), until);
    return inspectors;
  }

  private async inspectLastStretch(
    inquiry: Inquiry,
    isExplained: boolean,
    signal?: AbortSignal,
  ): Promise<void> {
    const { past, guest } = inquiry;
    const [from, before] = [
      Math.max(past.start, past.end - REPLAYED_STEPS),
      this.log.findings.length,
    ];
    await past.seek(from);
    const began = guest.machine.now;
    await this.inspect(inquiry, { from });
    const milliseconds = Math.round((guest.machine.now - began) / MILLISECOND);
    await this.explain(inquiry, signal, withCaution);
    if (isExplained || from === past.start || this.log.findings.length > before) return;
    this.notify(
      `Only the last ${milliseconds} ms of guest time were searched for races and freed pages. ` +
        'A run with "sanitize" searches all of it',
    );
  }

  /** A wrecked kernel can surprise a detector, and that must not cost the user the other reports. */
  private async attempt<T>(
    detector: Detector,
    work: () => Promise<T>,
    signal?: AbortSignal,
  ): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      if (signal?.aborted) throw error;
      this.notify(`${checkFor(detector)} met an internal error: ${String(error)}`);
      return undefined;
    }
  }

  private notify(text: string): void {
    const message = text.endsWith('.') ? text : `${text}.`;
    if (this.notices.includes(message)) return;
    this.notices.push(message);
    this.options.onNotice?.(message);
  }
}

function withCaution(finding: Finding): Finding {
  if (!MAY_BE_UNRELATED.includes(finding.kind)) return finding;
  const caution = 'This came before the run failed, but is not proven to be the cause.';
  return { ...finding, details: [...finding.details, caution] };
}

function checkFor({ kinds }: Detector): string {
  return `The check for ${listOf(kinds)}`;
}
