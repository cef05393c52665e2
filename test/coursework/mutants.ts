/** Edits to the bundled system: the mistakes of real solutions, and fair readings unlike ours. */

import { copyBundledTree } from '../support/scratch';
import { type Edit, edit, editEverywhere, mutant, renameFile } from '../support/tree-edits';

export interface Mistake {
  readonly name: string;
  readonly edit: Edit;
  /** Every check that must fail, or give advice, with what it must say. */
  readonly fails: Readonly<Record<string, RegExp>>;
}

export function treeWith(edits: readonly Edit[], destination?: string): string {
  const tree = copyBundledTree(destination);
  for (const apply of edits) apply(tree);
  return tree;
}

export const [PROC, CALLS] = ['kernel/proc.c', 'kernel/sysproc.c'];
export const [HISTORY, EDITOR] = ['kernel/history.c', 'kernel/lineedit.c'];
const quantumIs = (due: string): Edit => edit(PROC, 'p->turn_ticks >= QUANTA', due);
const everyQuantum = (message: RegExp): Mistake['fails'] => ({
  'default.quantum': message,
  'sml.quantum': message,
  'dml.quantum': message,
});

export function mistake(name: string, fails: Mistake['fails'], ...edits: Edit[]): Mistake {
  return { name, edit: mutant(name, ...edits), fails };
}

/** Makes each list of edits a mutant that has the list's key for its name. */
export function byName<Name extends string>(lists: Record<Name, Edit[]>): Record<Name, Edit> {
  const entries = Object.entries<Edit[]>(lists).map(([name, edits]) => [
    name,
    mutant(name, ...edits),
  ]);
  return Object.fromEntries(entries) as Record<Name, Edit>;
}

/** Each group has at most one mistake in any part of the system, so they can share a tree. */
export const MISTAKES: readonly (readonly Mistake[])[] = [
  [
    mistake(
      'the quantum is taken from the global tick count',
      everyQuantum(/^pid \d+ was preempted after [1-4] ticks?; QUANTA is 5\.$/),
      quantumIs('ticks % QUANTA == 0'),
    ),
    mistake(
      'history accepts negative ids',
      { 'history.range': /history\(buffer, -1\) returned -1; expected -2/ },
      edit(CALLS, 'id < 0 || id >= MAX_HISTORY', 'id >= MAX_HISTORY'),
    ),
    mistake(
      "wait2 returns the parent's counts",
      { 'stats.counts': /^wait2 gave ready 0, run 0/, 'stats.cpus': /on two CPUs/ },
      edit(PROC, /= child->(retime|runtime|stime);/g, '= self->$1;'),
    ),
    mistake(
      'set_prio(0) is accepted',
      { 'sml.set-prio-range': /set_prio\(0\) returned 0; expected -1/ },
      edit(PROC, 'priority < PRIORITY_LOW', 'priority < 0'),
    ),
    mistake(
      'the caret cannot reach the start of the line',
      { 'console.caret': /past the start the cursor was 1 / },
      edit(EDITOR, /line\.caret > 0\)(\s+line\.caret--;\s+break)/, 'line.caret > 1)$1'),
    ),
    mistake(
      'sanity ignores a failed fork',
      { 'sanity.fork': /^Advice: .*did not say that a fork failed/ },
      edit('user/sanity.c', /abandon\(.*\);/, 'break;'),
    ),
    mistake(
      'a yield under FCFS never gives way',
      { 'fcfs.yield': /got the CPU straight back while the older pid \d+ was ready/ },
      edit('kernel/proc.h', 'int turn_ticks;', '$& bool yielded;'),
      edit(CALLS, '  yield();', 'myproc()->yielded = true; yield(); myproc()->yielded = false;'),
      edit(
        'kernel/policy_fcfs.c',
        '  if (a->ctime !=',
        'if (a->yielded || b->yielded) return a->yielded;\n$&',
      ),
    ),
    mistake(
      "SMLsanity's children crash",
      { 'sanity.sml': /^SMLsanity .* was killed by a page fault/ },
      edit('user/SMLsanity.c', '  printf(1, "pid', '*(volatile int *)0x70000000 = 0;\n$&'),
    ),
  ],
  [
    mistake(
      'the quantum is taken from lifetime run time',
      everyQuantum(/preempted after [1-4] ticks?; QUANTA is 5/),
      quantumIs('p->runtime % QUANTA == 0'),
    ),
    mistake(
      'history succeeds on empty slots',
      { 'history.empty': /history\(buffer, 15\) returned 0; expected -1/ },
      edit(CALLS, 'history_get(id, buffer) ? 0', '(history_get(id, buffer), true) ? 0'),
    ),
    mistake(
      'wait2 does not check its pointers',
      { 'stats.pointers': /^Advice: Kernel panic/ },
      edit(CALLS, 'result_arg(1, sizeof(int));', 'NULL; argint(1, (int *)&runtime);'),
    ),
    mistake(
      'exec does not reset the priority',
      { 'dml.exec': /as if exec leaves the priority alone. In tick \d+, pid/ },
      edit('kernel/policy_dml.c', '.on_exec = reset_priority', '.on_exec = 0 ? reset_priority : 0'),
    ),
    mistake(
      'FCFS goes by the order of waking',
      { 'fcfs.order': /got the CPU while pid \d+ \(created in tick \d+\) was ready/ },
      edit('kernel/policy_fcfs.c', '= created_earlier', '= 0 ? created_earlier : queued_earlier'),
    ),
    mistake(
      "sanity's loops are optimised away",
      { 'sanity.kinds': /optimiser/, 'sanity.sml': /optimiser/ },
      edit('user/workload.h', 'i < 1000000', 'i < 1'),
    ),
  ],
  [
    mistake(
      'every tick preempts',
      everyQuantum(/preempted after 1 tick; QUANTA is 5/),
      quantumIs('true'),
    ),
    mistake(
      'history overruns its 16 entries',
      { 'history.capacity': /./ },
      edit(HISTORY, '(history.oldest + id) % MAX_HISTORY', 'history.oldest + id'),
      edit(HISTORY, 'history.count == MAX_HISTORY', 'false'),
    ),
    mistake(
      'set_prio is obeyed under DML',
      { 'dml.set-prio': /as if set_prio is obeyed/ },
      edit('kernel/policy_dml.c', '.allows_set_prio = false', '.allows_set_prio = true'),
    ),
    mistake(
      'a zombie goes on counting',
      { 'stats.zombie': /a zombie for 20 ticks/ },
      edit('kernel/clock.c', 'case SLEEPING:', 'case ZOMBIE: case SLEEPING:'),
    ),
    mistake(
      'fork does not copy the priority',
      { 'sml.fork': /forked at priority/, 'sanity.sml': /all of one priority/ },
      edit(PROC, 'parent != NULL ? parent->priority : PRIORITY_NORMAL', 'PRIORITY_NORMAL'),
    ),
    mistake(
      'sanity prints constants',
      { 'sanity.report': /are not those of its children/ },
      edit(
        'user/sanity.c',
        /(> 0\) \{)(\s+printf\(1, "pid)/,
        '$1 ready = 12; run = 20; sleep = 100;$2',
      ),
    ),
  ],
  [
    mistake(
      'there is no rotation within a priority',
      { 'sml.rotation': /kept the others from running/, 'dml.rotation': /kept the others/ },
      edit('kernel/policy.h', '  return queued_earlier(a, b);', '  return a < b;'),
    ),
    mistake(
      'FCFS still preempts',
      { 'fcfs.preemption': /was preempted after 5 ticks; FCFS never preempts/ },
      edit('kernel/policy_fcfs.c', '.preempts = false', '.preempts = true'),
    ),
    mistake(
      'error codes have the wrong sign',
      { 'history.empty': /returned 1; expected -1/, 'history.range': /returned 2; expected -2/ },
      edit(CALLS, 'return -2;', 'return 2;'),
      edit(CALLS, 'buffer) ? 0 : -1', 'buffer) ? 0 : 1'),
    ),
    mistake(
      'waking does not raise the priority',
      { 'dml.wakeup': /as if waking leaves the priority alone/ },
      edit('kernel/policy_dml.c', 'p->priority = PRIORITY_HIGH;', '(void)p;'),
    ),
    mistake(
      'each CPU counts every tick',
      { 'stats.cpus': /on two CPUs/ },
      edit('kernel/trap.c', 'clock_tick();', 'clock_tick(); else FOR_EACH_PROC(q) q->stime++;'),
    ),
  ],
];

/** Each reads differently what the assignment leaves open. In this order they can share a tree. */
export const FAIR_READINGS = byName({
  'history newest first, with empty lines and no draft': [
    edit(CALLS, 'history_get(id, buffer)', 'history_get(history_count() - 1 - id, buffer)'),
    edit(EDITOR, 'steps == 0 ? draft : old', 'steps == 0 ? "" : old'),
    edit(EDITOR, 'if (line.length > 0)\n    history_add', 'history_add'),
  ],
  'a scan of the table in place of a queue, and FCFS ties the other way': [
    edit(
      PROC,
      /FOR_EACH_PROC\(p\) \{\n( +if \(p->state == RUNNABLE && \(best[^]*?)return best;/,
      `static int last;
       for (int i = 1; i <= NPROC; i++) {
         struct proc *p = &ptable.proc[(last + i) % NPROC];
       $1if (best != NULL) last = best - ptable.proc;
       return best;`,
    ),
    edit(PROC, 'next_place++', 'next_place'),
    edit('kernel/policy_fcfs.c', 'a->pid < b->pid', 'a->pid > b->pid'),
  ],
  'a scheduler that is entered at every tick, and hands the CPU back': [
    edit('kernel/proc.h', 'int turn_ticks;', '$& bool goes_on;'),
    edit(PROC, /if \(due\)\s+yield\(\);/, 'p->goes_on = !due; yield();'),
    edit(
      PROC,
      '*best = NULL;',
      '$& FOR_EACH_PROC(p) if (p->goes_on && p->state == RUNNABLE) return p;',
    ),
    edit(PROC, 'p->turn_ticks = 0;', 'p->turn_ticks *= p->goes_on; p->goes_on = false;'),
  ],
  'queues numbered from 0, a set_prio that DML ignores in silence, and an early reset in exec': [
    edit('kernel/param.h', /(PRIORITY_\w+) (\d)/g, '$1 ($2 - 1)'),
    edit('user/SMLsanity.c', /PRIORITY_(\w+)/g, '(PRIORITY_$1 + 1)'),
    edit(PROC, /if \((!policy.allows_set_prio) \|\| /, 'priority--; if ($1) return 0; if ('),
    edit('kernel/exec.c', /if \(policy\.on_exec != NULL\)\s+policy\.on_exec\(p\);/, ''),
    edit(CALLS, 'return fetched ?', 'if (policy.on_exec) policy.on_exec(myproc()); $&'),
    edit(CALLS, '#include "proc.h"', '#include "policy.h"'),
  ],
  'a wakeup that sets a flag in place of the priority': [
    edit('kernel/proc.h', 'int turn_ticks;', '$& bool woken;'),
    edit('kernel/policy_dml.c', 'p->priority = PRIORITY_HIGH;', 'p->woken = true;'),
    edit('kernel/policy_dml.c', 'p->priority = PRIORITY_NORMAL;', '$& p->woken = false;'),
    edit(
      'kernel/policy_dml.c',
      '  if (p->priority > PRIORITY_LOW)',
      'if (p->woken) reset_priority(p); else $&',
    ),
    edit(
      'kernel/policy.h',
      '  if (a->priority != b->priority)',
      'if (a->woken || b->woken) return a->woken == b->woken ? queued_earlier(a, b) : a->woken;\n$&',
    ),
  ],
  'a number for the default policy, and a sanity that prints milliseconds on several lines': [
    edit('Makefile', 'SCHEDFLAG ?= DEFAULT', 'SCHEDFLAG := 0'),
    edit('Makefile', /ifneq \(\$\(words[^]*?endif/, ''),
    edit('Makefile', '-D$(SCHEDFLAG)', '-DSCHEDFLAG=$(SCHEDFLAG)'),
    edit(
      'kernel/policy.h',
      '#include "proc.h"',
      '$&\n#define DEFAULT 0\n#define FCFS 1\n#define SML 2\n#define DML 3',
    ),
    editEverywhere(/#ifdef (DEFAULT|FCFS|SML|DML)/g, '#if SCHEDFLAG == $1'),
    edit(
      'user/sanity.c',
      /(> 0\) \{)(\s+printf\(1, "pid)/,
      '$1 ready *= 10; run *= 10; sleep *= 10;$2',
    ),
    edit('user/sanity.c', 'ready %d run %d sleep', 'waited\\n%dms\\nran %dms\\nslept'),
  ],
  'other names and numbers, and death for a bad pointer': [
    edit(CALLS, /(stime == NULL\)\s+)return -1;/, '$1exit();'),
    editEverywhere(/\bruntime\b/g, 'rutime'),
    editEverywhere(/\bpriority\b/g, 'rank'),
    edit('kernel/syscall.h', /SYS_history 22([^]*)SYS_yield 25/, 'SYS_history 25$1SYS_yield 22'),
    edit('Makefile', '_SMLsanity', '_SMLSanity'),
    renameFile('user/SMLsanity.c', 'user/SMLSanity.c'),
  ],
});
