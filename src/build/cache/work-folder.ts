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
import { basename, dirname, join } from 'node:path';
import { entriesOf } from '../files';
import type { Survey } from '../survey';
import type { Step } from '../tools/session';
import { isLinkerScript, isScript } from '../tree/repairs';
import { digestsOf, isCode, isMakefile, LEVELS_UP, type Sources } from '../tree/sources';
import { type Lock, tryLock } from './lock';
import { entriesIn, lockOf, noteSize, publish, remove } from './store';

/** On disk only between builds, so a build that was cut short leaves none. */
interface SavedState {
  readonly digests: Readonly<Record<string, string>>;
  readonly steps: readonly (readonly [string, Step])[];
  readonly outdated: readonly string[];
  readonly survey?: Survey;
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

/** The changed files, and every file that includes one, directly or not. */
function affectedBy(changed: readonly string[], sources: Sources): Set<string> {
  const includes = [...sources]
    .filter(([path]) => isCode(path))
    .map(([path, { contents }]) => {
      const found = contents.toString('latin1').matchAll(/[#.]\s*inc(?:lude|bin)\s*["<](.*?)[">]/g);
      return { path, names: [...found].map((match) => basename(match[1])) };
    });
  const affected = new Set(changed);
  for (const file of affected) {
    for (const { path, names } of includes) if (names.includes(basename(file))) affected.add(path);
  }
  return affected;
}

function backdate(folder: string): void {
  for (const entry of entriesOf(folder)) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) backdate(path);
    const time = lstatSync(path).mtimeMs / 1000 - CLOCK_STEP_S;
    lutimesSync(path, time, time);
  }
}

/** The copy of a tree in which make runs. */
export class WorkFolder {
  /** Some way down, for makefiles that reach for `../`. */
  readonly copy: string;
  readonly scratch: string;
  steps = new Map<string, Step>();
  /** Sources that were compiled once, have changed since, and have not been compiled again. */
  outdated = new Set<string>();
  survey?: Survey;
  /** True if nothing is left of an earlier build. */
  isFresh = true;
  private readonly digests: Readonly<Record<string, string>>;

  constructor(
    private readonly folder: string,
    private readonly sources: Sources,
    readonly lock: Lock,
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
    this.survey = state.survey;
    this.steps = new Map(
      state.steps.filter(([, step]) => step.diagnostics.every((d) => d.severity !== 'error')),
    );
    // Makefiles often miss that assembly depends on headers, so includers count as changed too.
    const affected = affectedBy(changed, this.sources);
    const compiled = new Set([...this.steps.values()].map(({ source }) => source));
    this.outdated = new Set([...state.outdated, ...[...affected].filter((p) => compiled.has(p))]);
    backdate(this.copy);
    for (const path of affected) this.write(path, Date.now() / 1000 - CLOCK_STEP_S / 2);
  }

  reset(): void {
    remove(this.folder);
    mkdirSync(this.scratch, { recursive: true });
    this.steps = new Map();
    this.outdated = new Set();
    this.isFresh = true;
    // A product of make that passed for a source looks older than what it is made from.
    const now = Date.now() / 1000;
    for (const [path, file] of this.sources) {
      const isWritten = isCode(path) || isLinkerScript(path) || isScript(path, file);
      this.write(path, now - (isWritten ? 1 : 2) * CLOCK_STEP_S);
    }
  }

  /** Call when make has ended by itself, whether or not it failed. */
  save(): void {
    const state: SavedState = {
      digests: this.digests,
      steps: [...this.steps],
      outdated: [...this.outdated],
      survey: this.survey,
    };
    noteSize(this.folder);
    writeFileSync(join(this.folder, STATE_FILE), JSON.stringify(state));
  }

  /** The changed files, if make can be trusted with them: edits to code and data, and no more. */
  private editsSince(state: SavedState): string[] | undefined {
    const changed = [...this.sources].filter(
      ([path]) => this.digests[path] !== state.digests[path],
    );
    const changesRules = changed.some(
      ([path, file]) => isMakefile(path) || isLinkerScript(path) || isScript(path, file),
    );
    const removesFiles = Object.keys(state.digests).some((path) => !this.sources.has(path));
    return changesRules || removesFiles ? undefined : changed.map(([path]) => path);
  }

  /**
   * A fresh copy of a known tree is served from the cache and so has no work folder. Its first edit
   * starts from that of its twin.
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
