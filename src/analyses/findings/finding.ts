/** What a finding is. It is plain data, so that it can cross threads and the debug protocol. */

/** Each kind, with its name in a list or beside a check box. */
export const FINDING_TITLES = {
  panic: 'Kernel panic',
  'triple-fault': 'Triple fault',
  unsupported: 'Unsupported instruction or device',
  fault: 'Process killed by a fault',
  'unknown-syscall': 'Unknown system call',
  'lock-misuse': 'Lock misuse',
  deadlock: 'Deadlock',
  'lost-wakeup': 'Lost wakeup',
  hang: 'Hang',
  'stack-overflow': 'Kernel stack overflow',
  'stale-tlb': 'Missing TLB flush',
  'lock-order': 'Lock order',
  race: 'Data race',
  'use-after-free': 'Use after free',
  'double-free': 'Double free',
  leak: 'Leaked pages',
} as const;

export type FindingKind = keyof typeof FINDING_TITLES;

export interface PlaceFrame {
  readonly function: string;
  /** Absolute, in the user's tree. Absent for code that has no debug information. */
  readonly file?: string;
  readonly line?: number;
  /** In hexadecimal, for a frame that has a function but no line. */
  readonly address?: string;
  /** As in "timer interrupt", if the frame was left by a trap and not by a call. */
  readonly trap?: string;
}

/** One thread at one moment. Its function, file and line are those of `stack[0]`. */
export interface FindingPlace extends PlaceFrame {
  /** A word or two, such as `acquire` or `write`. */
  readonly role: string;
  /** What happened here, as in "took ptable.lock". It has no subject and no full stop. */
  readonly description: string;
  /** Where the run has to be for the thread to have this stack. */
  readonly position: number;
  readonly threadId: number;
  /** As in `ls (pid 3)` or `CPU 0`. */
  readonly thread: string;
  /** How many inner frames, such as `acquire` or `memmove`, are left out of `stack`. */
  readonly hiddenFrames: number;
  readonly stack: readonly PlaceFrame[];
}

/** One mistake, told once however often it happens. */
export interface Finding {
  readonly kind: FindingKind;
  /** The same for the same mistake in any run of one build, so it holds no pid, slot or position. */
  readonly key: string;
  /** One sentence, in a student's words. */
  readonly message: string;
  /** Further sentences, one to a line. */
  readonly details: readonly string[];
  /** The variables and locks that it is about, which `--ignore` can name. */
  readonly names: readonly string[];
  /** The first is the line that a teacher would point to. */
  readonly places: readonly FindingPlace[];
  /** A crash is told in its own way: with no headings, and with its whole stack. */
  readonly crashReport?: string;
}
