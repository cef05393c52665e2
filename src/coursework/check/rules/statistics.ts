import { timesOf } from '../../../analyses/schedule';
import { memberOf } from '../../../symbols';
import type { Check } from '../check';
import { fail } from '../verdict';
import type { Outcome } from '../trial';
import { contest } from './turns';

/** Kernels differ in where in a tick they count, and each CPU has its own timer. */
export const TOLERANCE = 3;
const MEMBERS = [['ctime'], ['stime'], ['retime'], ['runtime', 'rutime']];

/** What the probe has in its variables before `wait2`. */
const UNTOUCHED = -12345;

/** Holds what `wait2` gave for a child to what the trace saw of it. */
function compareCounts({ reports, lanes, end }: Outcome, key: string, whom: string): void {
  const [report] = reports(key);
  const [pid, result, ready, run, sleep] = report.values;
  if ([ready, run, sleep].includes(UNTOUCHED)) {
    const hint = result === -1 ? ' Is it in the table of system calls?' : '';
    fail(`wait2 returned ${result}, and did not store all three counts.${hint}`, report);
  }
  const last = lanes.byPid.get(pid)?.last;
  if (last?.state !== 'exited' || last.position > report.position) {
    fail(`wait2 returned ${result} before its child, pid ${pid}, had exited.`, report);
  }
  const seen = timesOf(lanes.spansOf(pid), end, Math.floor);
  const errors = [ready - seen.ready, run - seen.run, sleep - seen.sleep];
  if (errors.every((error) => Math.abs(error) <= TOLERANCE)) return;
  fail(
    `wait2 gave ready ${ready}, run ${run}, sleep ${sleep} for pid ${pid}${whom}; ` +
      `it was ready ${seen.ready}, ran ${seen.run} and slept ${seen.sleep} ticks.`,
    report,
  );
}

export const STATISTICS_CHECKS: readonly Check[] = [
  {
    id: 'stats.members',
    title: 'struct proc has ctime, stime, retime and runtime',
    judge({ lab }) {
      const { element } = lab.trace.table.layout.processes;
      const missing = MEMBERS.filter((names) => !names.some((name) => memberOf(element, name)));
      if (missing.length > 0)
        fail(`struct proc has no ${missing.map(([name]) => name).join(', ')}.`);
    },
  },
  {
    id: 'stats.ctime',
    title: 'ctime is the tick of creation',
    judge(exam) {
      const { lanes, children, ctimes } = exam.play(contest);
      for (const pid of children) {
        const [ctime, created] = [ctimes.get(pid), Math.floor(lanes.spansOf(pid)[0].start)];
        if (ctime === undefined) fail('struct proc has no ctime.');
        if (Math.abs(ctime - created) <= 1) continue;
        fail(
          `pid ${pid} has ctime ${ctime}; it was created in tick ${created}.`,
          lanes.spansOf(pid)[0],
        );
      }
    },
  },
  {
    id: 'stats.wait2',
    title: 'wait2() returns the pid of a child, or -1',
    calls: ['wait2'],
    judge(exam) {
      const { reports } = exam.probe('reap');
      const [[child], [none]] = ['child', 'none'].map(reports);
      const [[pid, first], [, second]] = [child.values, none.values];
      if (first !== pid) fail(`wait2 returned ${first}; its only child was pid ${pid}.`, child);
      if (second !== -1) fail(`With no child left, wait2 returned ${second}; expected -1.`, none);
    },
  },
  {
    id: 'stats.counts',
    title: 'wait2() stores the ticks that the child was ready, ran and slept',
    calls: ['wait2'],
    judge: (exam) => compareCounts(exam.probe('counts'), 'child', ''),
  },
  {
    id: 'stats.cpus',
    title: 'A tick is counted once, however many CPUs there are',
    cpus: 2,
    calls: ['wait2'],
    judge: (exam) => compareCounts(exam.probe('counts'), 'child', ', on two CPUs'),
  },
  {
    id: 'stats.fresh',
    title: 'A new process counts from zero',
    calls: ['wait2'],
    needs: 'stats.counts',
    judge: (exam) => compareCounts(exam.probe('counts'), 'successor', ', in a slot used before'),
  },
  {
    id: 'stats.zombie',
    title: 'Time as a zombie counts for nothing',
    calls: ['wait2'],
    needs: 'stats.counts',
    judge: (exam) => compareCounts(exam.probe('zombie'), 'child', ', a zombie for 20 ticks'),
  },
  {
    // What it returns then, and whether it reaps the child, the assignment leaves open.
    id: 'stats.pointers',
    advice: true,
    title: 'A bad pointer to wait2() does not bring the kernel down',
    calls: ['wait2'],
    needs: 'stats.wait2',
    judge: (exam) =>
      void exam.play((trial) => trial.command('probe bad-pointers').reports('begin')),
  },
];
