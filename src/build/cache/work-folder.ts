import {
  cpSync,
  existsSync,
  lstatSync,
  lutimesSync,
  mkdirSync,
  readFileSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { namedBy, readerOf, shapesRules } from '../commands';
import { entriesOf } from '../files';
import { changedInputs } from '../inputs';
import type { Survey } from '../survey';
import type { BuildStep } from '../tools/session';
import { digestsOf, isCode, LEVELS_UP, type SourceFile, type Sources } from '../tree/sources';
import type { InputDigests } from '../types';
import { type BuildLock, tryLock } from './lock';
import { entriesIn, lockOf, noteSize, publish, remove } from './store';

/** What a dry run of make showed, with nothing built yet. */
export interface Rehearsal {
  readonly survey: Survey;
  readonly commands: readonly string[];
}

/**
 * What one build tells the next. It is on disk only between builds, so one that is cut short leaves
 * none.
 */
interface SavedState {
  readonly digests: Readonly<Record<string, string>>;
  readonly steps: readonly (readonly [string, BuildStep])[];
  readonly outside: InputDigests;
  readonly rehearsal?: Rehearsal;
}

/** make 3.81 compares whole seconds, and FAT keeps every second one. */
const CLOCK_STEP_S = 2;
const STATE_FILE = 'state.json';
const MOST_EDITS_TO_A_TWIN = 8;

function readState(folder: string): SavedState | undefined {
  try {
    return JSON.parse(readFileSync(join(folder, STATE_FILE), 'utf8')) as SavedState;
  } catch {
    return undefined; // Absent, or cut short.
  }
}

function timesBelow(folder: string): [path: string, modifiedMs: number][] {
  return entriesOf(folder).flatMap((entry) => {
    const path = join(folder, entry.name);
    return entry.isDirectory() ? timesBelow(path) : [[path, lstatSync(path).mtimeMs]];
  });
}

function backdate(folder: string): void {
  for (const entry of entriesOf(folder)) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) backdate(path);
    const time = lstatSync(path).mtimeMs / 1000 - CLOCK_STEP_S;
    lutimesSync(path, time, time);
  }
}

/** Compiled code that passed for a source counts as older than anything it could be made from. */
function ageOf({ contents, modifiedMs }: SourceFile): number {
  return /^(.ELF|!<arch>)/.test(contents.toString('latin1', 0, 7)) ? -Infinity : modifiedMs;
}

/** The copy of a tree in which make runs. */
export class WorkFolder {
  /** The copy lies a few folders deep, since some makefiles refer to `../`. */
  readonly copy: string;
  readonly scratch: string;
  steps = new Map<string, BuildStep>();
  outside = new Map<string, string>();
  rehearsal?: Rehearsal;
  /** True if nothing is left of an earlier build. */
  isFresh = true;
  private readonly digests: Readonly<Record<string, string>>;
  private edited: readonly string[] = [];
  /** The modification time of every file in the copy, as `update` left it. */
  private times = new Map<string, number>();

  constructor(
    private readonly folder: string,
    private readonly sources: Sources,
    readonly lock: BuildLock,
  ) {
    this.copy = join(folder, ...Array<string>(LEVELS_UP).fill('up'), 'xv6');
    this.scratch = join(folder, 'scratch');
    this.digests = digestsOf(sources);
  }

  /** Brings the copy up to date. */
  update(): void {
    if (!existsSync(join(this.folder, STATE_FILE))) this.borrow();
    const state = readState(this.folder);
    const changed = state && this.editsSince(state);
    if (state === undefined || changed === undefined) return this.reset();
    rmSync(join(this.folder, STATE_FILE));

    this.isFresh = false;
    this.rehearsal = state.rehearsal;
    this.outside = new Map(Object.entries(state.outside));
    this.steps = new Map(
      state.steps.filter(([, step]) => step.diagnostics.every((d) => d.severity !== 'error')),
    );
    this.edited = changed;
    // Makefiles often miss that assembly depends on headers, so includers count as changed too.
    const includers = [...this.steps.values()]
      .filter(({ read }) => read.some((path) => changed.includes(path)))
      .flatMap(({ source, read }) => read.filter((path) => path === source));
    backdate(this.copy);
    const now = Date.now() / 1000 - CLOCK_STEP_S / 2;
    for (const path of changed) this.write(path, now);
    for (const path of includers.map((source) => join(this.copy, source))) {
      if (existsSync(path)) utimesSync(path, now, now);
    }
    this.times = new Map(timesBelow(this.copy));
  }

  reset(): void {
    remove(this.folder);
    mkdirSync(this.scratch, { recursive: true });
    this.steps = new Map();
    this.outside = new Map();
    this.rehearsal = undefined;
    this.isFresh = true;
    // The files keep their order of age, so that make renews a generated one just as the user's would.
    const ages = [...new Set([...this.sources.values()].map(ageOf))].sort((a, b) => b - a);
    const now = Date.now() / 1000;
    for (const [path, file] of this.sources) {
      this.write(path, now - (ages.indexOf(ageOf(file)) + 1) * CLOCK_STEP_S);
    }
  }

  /**
   * After `update` and a run of make: whether it left out a command or a step that reads a file
   * which has changed, by the user's edit or by make's own work.
   */
  hasOverlooked(commandsRun: readonly string[], stepsTaken: ReadonlySet<string>): boolean {
    const remade = timesBelow(this.copy)
      .filter(([path, time]) => this.times.get(path) !== time)
      .map(([path]) => relative(this.copy, path));
    const changed = [...this.edited, ...remade];
    const isStale = ([key, { read }]: [string, BuildStep]): boolean =>
      !stepsTaken.has(key) && read.some((path) => changed.includes(path));
    const skipped = this.rehearsal?.commands.filter((command) => !commandsRun.includes(command));
    return (
      [...this.steps].some(isStale) ||
      (skipped ?? []).some((command) => changed.some(readerOf(command, this.sources)))
    );
  }

  /** Call when make has ended by itself, whether or not it failed. */
  save(): void {
    const state: SavedState = {
      digests: this.digests,
      steps: [...this.steps],
      outside: Object.fromEntries(this.outside),
      rehearsal: this.rehearsal,
    };
    noteSize(this.folder);
    writeFileSync(join(this.folder, STATE_FILE), JSON.stringify(state));
  }

  /**
   * Gives the files that changed since the last build, or undefined if all must be built again. An
   * incremental make is trusted only with edits to code, and to files that no makefile names.
   */
  private editsSince(state: SavedState): string[] | undefined {
    const { digests, outside, rehearsal } = state;
    if (rehearsal === undefined || changedInputs(outside).length > 0) return undefined;
    if (Object.keys(digests).some((path) => !this.sources.has(path))) return undefined;
    const changed = [...this.sources.keys()].filter((path) => this.digests[path] !== digests[path]);
    // A new header may hide another, and a new source may match a wildcard.
    const isNewCode = (path: string): boolean => isCode(path) && !(path in digests);
    if (changed.some(isNewCode) || changed.some(shapesRules(this.sources))) return undefined;
    const others = changed.filter((path) => !isCode(path));
    const needsAll = others.length > 0 && others.some(namedBy(rehearsal.commands, this.sources));
    return needsAll ? undefined : changed;
  }

  /**
   * A fresh copy of a known tree is served from the cache and so has no work folder. Its first edit
   * is built in a copy of the work folder of a tree that had the same sources.
   */
  private borrow(): void {
    const flags = this.folder.slice(this.folder.lastIndexOf('-'));
    for (const twin of entriesIn('work').filter((entry) => entry.endsWith(flags))) {
      const lock = tryLock(lockOf(twin));
      try {
        const state = lock && readState(twin);
        const edits = state && this.editsSince(state);
        if (edits === undefined || edits.length > MOST_EDITS_TO_A_TWIN) continue;
        remove(this.folder);
        publish(this.folder, (draft) =>
          cpSync(twin, draft, {
            recursive: true,
            preserveTimestamps: true,
            verbatimSymlinks: true,
          }),
        );
        return;
      } finally {
        lock?.release();
      }
    }
  }

  private write(path: string, time: number): void {
    const file = this.sources.get(path);
    if (file === undefined) return;
    const target = join(this.copy, path);
    mkdirSync(dirname(target), { recursive: true });
    rmSync(target, { force: true });
    writeFileSync(target, file.contents, { mode: file.executable ? 0o755 : 0o644 });
    utimesSync(target, time, time);
  }
}
