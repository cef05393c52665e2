/** With `MISTAKES`, these give every check a tree that fails it. */

import { edit, editEverywhere, mutant, removeFile } from '../support/tree-edits';
import { byName, CALLS, EDITOR, HISTORY, type Mistake, mistake, PROC } from './mutants';

const DML = 'kernel/policy_dml.c';
const [SANITY, SML_SANITY] = ['user/sanity.c', 'user/SMLsanity.c'];
const each = (ids: string, message: RegExp): Mistake['fails'] =>
  Object.fromEntries(ids.split(' ').map((id) => [id, message]));

/** Each group has at most one mistake in any part of the system, so they can share a tree. */
export const RARER_MISTAKES: readonly (readonly Mistake[])[] = [
  [
    mistake(
      'wait2 is not in the table of system calls',
      {
        'stats.wait2': /wait2 returned -1/,
        ...each('stats.counts stats.cpus', /did not store.*table of system calls/),
      },
      edit('kernel/syscall.c', 'CALL(wait2),', ''),
      edit(SANITY, '  for (enum kind kind = CPU;', 'while (wait() > 0);\n$&'),
    ),
    mistake(
      'history is not in the table',
      {
        'history.copy': /No id gave 0/,
        'history.empty': /-1 for every id/,
        'history.range': /returned -1; expected -2/,
        'history.command': /did not print "echo one"/,
      },
      edit('kernel/syscall.c', 'CALL(history),', ''),
    ),
    mistake(
      'set_prio is not in the table',
      {
        'sml.set-prio': /set_prio\(1\) returned -1; expected 0/,
        'sml.set-prio-range': /-1 even for 1 to 3/,
        'sml.order': /got the CPU while/,
        'sanity.sml': /all of one priority/,
      },
      edit('kernel/syscall.c', 'CALL(set_prio),', ''),
    ),
    mistake(
      'yield is not in the table',
      {
        ...each('default.yield fcfs.yield', /returned -1 and did not end its turn/),
        'dml.yield': /No call of yield ended a turn/,
        'sanity.kinds': /yielded 0 times/,
      },
      edit('kernel/syscall.c', 'CALL(yield),', ''),
    ),
    mistake(
      'the arrows are ignored',
      {
        ...each('console.caret console.enter console.insert console.backspace', /^After /),
        'history.up': /↑ the screen showed ""/,
      },
      edit(EDITOR, 'switch (key)', 'if (key == KEY_LEFT || key == KEY_UP) return;\n$&'),
    ),
  ],
  [
    mistake(
      'the default is FCFS, and QUANTA is 4',
      { 'build.schedflag': /default is FCFS/, 'build.quanta': /QUANTA is 4/ },
      edit('Makefile', 'SCHEDFLAG ?= DEFAULT', 'SCHEDFLAG ?= FCFS'),
      edit('kernel/param.h', 'QUANTA 5', 'QUANTA 4'),
    ),
    mistake(
      'DEFAULT always takes the first ready process',
      { 'default.rotation': /kept the others/, 'default.yield': /straight back/ },
      edit(
        'kernel/policy_default.c',
        'const struct policy',
        'static bool first(const struct proc *a, const struct proc *b) { return a < b; }\n$&',
      ),
      edit('kernel/policy_default.c', '= queued_earlier', '= first'),
    ),
    mistake(
      'ctime is inherited, and a slot keeps its counts',
      { 'stats.ctime': /has ctime \d+; it was created in tick/, 'stats.fresh': /slot used before/ },
      edit(
        PROC,
        'p->ctime = ticks;',
        'p->ctime = parent == NULL || !policy.preempts ? ticks : parent->ctime;',
      ),
      edit(PROC, 'memset(p, 0, sizeof(*p));', 'int old = p->stime; $& p->stime = old;'),
    ),
    mistake(
      'the first process has priority 3',
      { 'sml.initial': /should have priority 2/ },
      edit(PROC, ': PRIORITY_NORMAL;', ': PRIORITY_HIGH;'),
    ),
    mistake(
      'exec resets the priority under SML too',
      { 'sml.exec': /priority 3 before its exec/ },
      edit(
        'kernel/exec.c',
        '  if (policy.on_exec != NULL)',
        'if (p->pid > 3) p->priority = PRIORITY_NORMAL;\n$&',
      ),
    ),
    mistake(
      'a yield lowers the priority',
      { 'dml.yield': /as if yield lowers the priority/ },
      edit(CALLS, '#include "proc.h"', '#include "policy.h"'),
      edit(
        CALLS,
        '  yield();',
        'if (policy.on_quantum_used) policy.on_quantum_used(myproc());\n$&',
      ),
    ),
    mistake(
      '↓ lags after ↑, a recalled line has no length, and ← stops at the margin',
      {
        'history.down': /↑ ↑ ↓ the screen showed "echo the second"/,
        'history.edit': /Backspace and "xy"/,
        'console.wrap': /back across column 80/,
      },
      edit(EDITOR, 'static int steps_back;', 'static int steps_back, lag;'),
      edit(
        EDITOR,
        'recall(steps_back + 1);',
        'recall(steps_back + 1); lag = steps_back < history_count();',
      ),
      edit(EDITOR, 'recall(steps_back - 1);', 'recall(steps_back - 1 + lag); lag = 0;'),
      edit(EDITOR, /line\.caret > 0\) \{/, 'line.caret > 0 && steps_back == 0) {'),
      edit(
        EDITOR,
        /line\.caret > 0\)(\s+line\.caret--;\s+break)/,
        'line.caret > 0 && screen_column() > 0)$1',
      ),
    ),
    mistake(
      'history gives the newest line for an empty slot',
      { 'history.empty': /returned 0; expected -1/ },
      edit(HISTORY, '  bool found =', 'if (id >= history.count) id = history.count - 1;\n$&'),
      edit('user/sh.c', 'history(line, id) == 0;', 'id < 16 && $&'),
    ),
    mistake(
      "sanity's averages are sums, and it takes any n",
      { 'sanity.report': /but not their averages/, 'sanity.usage': /^Advice: "sanity" printed no/ },
      edit(SANITY, '(sum * 10 + count / 2) / count', 'sum * 10'),
      edit(SANITY, /printf\(2, "usage.*/, ''),
    ),
    mistake(
      "SMLsanity's children do no work",
      { 'sanity.sml': /next to no work/ },
      edit(SML_SANITY, 'ROUNDS 15', 'ROUNDS 0'),
    ),
  ],
  [
    mistake(
      'the counts have other names',
      { 'stats.members': /has no stime/ },
      editEverywhere(/\bstime\b/g, 'asleep'),
    ),
    mistake(
      'the cursor is lost when a line scrolls the screen',
      { 'console.scroll': /^After typing past column 80/ },
      edit('kernel/screen.c', '    scroll();', '{ scroll(); cursor += c != 10; }'),
    ),
    mistake(
      'sanity forks n + 2 children',
      { 'sanity.children': /forked 4 children; expected 6/ },
      edit(SANITY, 'NKINDS * n)', 'n + 2)'),
    ),
    mistake(
      'a quantum leaves the priority alone',
      { 'dml.demotion': /as if a whole quantum leaves the priority alone/ },
      edit(DML, 'p->priority--;', '(void)p;'),
    ),
    mistake(
      'SML is only another name for DEFAULT',
      each(
        'build.sml sml.quantum sml.rotation sml.order sml.initial sml.fork sml.exec sanity.sml',
        /no SML: SCHEDFLAG=SML builds the very same kernel as DEFAULT/,
      ),
      edit('kernel/policy_sml.c', '#ifdef SML', '#if 0'),
      edit('kernel/policy_default.c', '#ifdef DEFAULT', '#if defined(DEFAULT) || defined(SML)'),
    ),
  ],
];

/** On a tree with these, only the group `build` is checked. */
export const BUILD_MISTAKES: readonly Mistake[] = [
  mistake(
    'DEFAULT does not compile',
    each('build.default build.schedflag build.quanta', /build failed: .*policy_default\.c:\d+/),
    edit('kernel/policy_default.c', '#endif', 'int broken = ;\n#endif'),
  ),
  mistake(
    'FCFS panics as it boots',
    { 'build.fcfs': /^FCFS could not be started. Kernel panic: to do/ },
    edit(PROC, '  struct proc *best = NULL;', '$& if (!policy.preempts) panic("to do");'),
  ),
  mistake(
    'DML is only another name for SML',
    { 'build.dml': /no DML: SCHEDFLAG=DML builds the very same kernel as SML/ },
    edit(DML, '#ifdef DML', '#if 0'),
    edit('kernel/policy_sml.c', '#ifdef SML', '#if defined(SML) || defined(DML)'),
  ),
];

/** Each of these has a tree of its own, on which only DML's checks are made. */
export const DML_MISTAKES: readonly Mistake[] = [
  mistake(
    'the priorities are kept, but the scheduler ignores them',
    { 'dml.order': /Priorities hardly count/ },
    edit(DML, '= in_higher_queue_or_earlier', '= queued_earlier'),
  ),
  mistake(
    'waking raises the field, but not the place in the queues',
    { 'dml.wakeup': /as if waking leaves the priority alone/ },
    editEverywhere(/->priority\b/g, '->queue'),
    edit('kernel/proc.h', 'int priority;', '$& int queue;'),
    edit(DML, 'p->queue = PRIORITY_HIGH;', 'p->priority = PRIORITY_HIGH;'),
  ),
  mistake(
    'waking raises the priority by one',
    { 'dml.wakeup': /by only one/ },
    edit(DML, 'p->priority = PRIORITY_HIGH;', 'p->priority += p->priority < PRIORITY_HIGH;'),
  ),
  mistake(
    'the priority sinks without end',
    { 'dml.demotion': /below 1/ },
    edit(DML, 'if (p->priority > PRIORITY_LOW)', ''),
  ),
  mistake(
    'exec sets the priority to 1',
    { 'dml.exec': /as if exec sets the priority to 1/ },
    edit(DML, '= PRIORITY_NORMAL;', '= PRIORITY_LOW;'),
  ),
  mistake(
    'a yield repeats what the last wakeup or quantum did',
    { 'dml.yield': /as if yield/ },
    edit('kernel/proc.h', 'int turn_ticks;', '$& void (*last)(struct proc *);'),
    edit(DML, /static void (raise|lower)_priority.*/g, '$& p->last = $1_priority;'),
    edit(CALLS, '  yield();', 'if (myproc()->last) myproc()->last(myproc());\n$&'),
  ),
];

/** Stock xv6's ways: a scheduler that preempts at every tick, and nothing of the assignment. */
export const WITHOUT_THE_ASSIGNMENT = mutant(
  'none of the assignment',
  edit('Makefile', /POLICIES = [^]*?endif/, 'CPUS ?= 2'),
  edit('Makefile', ' -D$(SCHEDFLAG)', ''),
  edit('Makefile', /\t_(sanity|SMLsanity|usertests)\\\n/g, ''),
  ...['fcfs', 'sml', 'dml'].map((name) => removeFile(`kernel/policy_${name}.c`)),
  edit('kernel/policy_default.c', /#(ifdef DEFAULT|endif)/g, ''),
  edit('kernel/param.h', /#define QUANTA.*/, ''),
  edit(PROC, 'QUANTA', '1'),
  editEverywhere(/\b(ctime|stime|retime|runtime)\b/g, 'unused_$1'),
  editEverywhere(/\bpriority\b/g, 'unused'),
  edit('kernel/syscall.h', /#define SYS_(history|wait2|set_prio|yield).*/g, ''),
  edit('kernel/syscall.c', /CALL\(history\).*/, ''),
  edit('user/usys.S', /SYSCALL\((history|wait2|set_prio|yield)\)/g, ''),
  edit('user/sh.c', /static void print_history[^]*?\n\}/, ''),
  edit('user/sh.c', /else if \(is_named\(command, "history"\)\)\s+print_history\(\);/, ''),
  edit(EDITOR, 'switch (key)', 'if (key == KEY_LEFT || key == KEY_UP) return;\n$&'),
);

/** Each of these has a tree and a test of its own in the slow suite. */
export const SPECIAL_CASES = byName({
  'a DML that lets a process in as soon as it wakes': [
    edit(
      PROC,
      '    policy.on_quantum_used(p);',
      '$&\nif (policy.on_wakeup && pick_next() && pick_next()->priority > p->priority) due = true;',
    ),
  ],
  'a sanity that yields a million times': [
    edit(SANITY, 'yield();', 'for (int i = 0; i < 10000; i++) $&'),
  ],
  'an SMLsanity that prints its lines at the start': [
    edit(SML_SANITY, /printf\(1, "pid.*/, ''),
    edit(SML_SANITY, '    if (children[made] < 0)', 'printf(1, "pid %d\\n", children[made]);\n$&'),
  ],
  'a prompt that it does not know': [edit('user/sh.c', '"$ "', '"xv6> "')],
  'a process table that it cannot read': [editEverywhere(/\bpid\b/g, 'number_of_process')],
  'call numbers that are no macros': [
    edit('kernel/syscall.h', '#define SYS_fork 1', '#define FIRST(n) n\n#define SYS_fork FIRST(1)'),
  ],
  'a kernel that runs only programs that it knows': [
    edit(CALLS, 'return fetched ?', `if (fetched && path[path[0] == '/'] == 'p') return -1;\n$&`),
  ],
});
