import type { Finding } from '../../analyses/findings';
import type { ScheduleLaunch, ScheduleResult } from './try-schedule';

/** It is as the lowest schedule showed it, and its places' positions belong to that run. */
export interface HuntFinding extends Finding {
  readonly launch: ScheduleLaunch;
  /** How many schedules have shown it. */
  readonly schedules: number;
}

export type UnfinishedSchedule = NonNullable<ScheduleResult['unfinished']> & {
  readonly launch: ScheduleLaunch;
  /** The limit that it had, in seconds. */
  readonly timeout: number;
};

export interface HuntResult {
  readonly findings: readonly HuntFinding[];
  readonly notices: readonly string[];
  readonly unfinished: readonly UnfinishedSchedule[];
  /** How many schedules were to be run, and how many were run until they ended or were given up. */
  readonly planned: number;
  readonly tried: number;
}

interface Schedule {
  readonly launch: ScheduleLaunch;
  readonly timeout: number;
  readonly findings: Map<string, Finding>;
  result?: ScheduleResult;
}

/**
 * Merges what the schedules find. A finding is announced once no lower schedule can still show it,
 * so neither the reports nor their order depend on which worker was quicker.
 */
export class Tally {
  tried = 0;
  private readonly schedules: Schedule[] = [];
  private readonly announced = new Set<string>();
  /** The lowest schedule that has not ended. */
  private front = 0;

  constructor(
    private readonly planned: number,
    private readonly onFinding: (finding: HuntFinding) => void = () => undefined,
  ) {}

  /** Schedules begin in order. This gives the schedule's index. */
  begin(launch: ScheduleLaunch, timeout: number): number {
    return this.schedules.push({ launch, timeout, findings: new Map() }) - 1;
  }

  add(index: number, finding: Finding): void {
    const { findings } = this.schedules[index];
    if (!findings.has(finding.key)) findings.set(finding.key, finding);
    if (index === this.front) this.announce(this.schedules[index]);
  }

  end(index: number, result: ScheduleResult): void {
    const { schedules } = this;
    schedules[index].result = result;
    this.tried++;
    while (schedules[this.front]?.result)
      if (++this.front < schedules.length) this.announce(schedules[this.front]);
  }

  /** Announces the findings that still waited for a lower schedule, which was cancelled. */
  conclude(): HuntResult {
    const { schedules, planned, tried } = this;
    const findings = new Map<string, HuntFinding>();
    for (const schedule of schedules) {
      this.announce(schedule);
      for (const [key, finding] of schedule.findings) {
        const first = findings.get(key) ?? { ...finding, launch: schedule.launch, schedules: 0 };
        findings.set(key, { ...first, schedules: first.schedules + 1 });
      }
    }
    return {
      findings: [...findings.values()],
      notices: [...new Set(schedules.flatMap(({ result }) => result?.notices ?? []))],
      unfinished: schedules.flatMap(({ result, launch, timeout }) =>
        result?.unfinished ? { ...result.unfinished, launch, timeout } : [],
      ),
      planned,
      tried,
    };
  }

  private announce({ findings, launch }: Schedule): void {
    for (const [key, finding] of findings) {
      if (this.announced.has(key)) continue;
      this.announced.add(key);
      this.onFinding({ ...finding, launch, schedules: 1 });
    }
  }
}
