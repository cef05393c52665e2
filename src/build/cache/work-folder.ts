import {
  existsSync,
  lstatSync,
  lutimesSync,
  mkdirSync,
  readFileSync,
  renameSync,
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
import { noteSize, remove } from './store';

/** On disk only between builds, so a build that was cut short leaves none. */
interface SavedState {
  readonly digests: Readonly<Record<string, string>>;
  readonly steps: readonly (readonly [string, Step])[];
  readonly outdated: readonly string[];
  readonly survey?: Survey;
}

/** make 3.81 compares whole seconds, and FAT keeps every second one. */
const CLOCK_STEP_S = 2;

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

/** The copy of a tree in which make runs. Use it only under its lock. */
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
  private readonly stateFile: string;

  constructor(
    private readonly folder: string,
    private readonly sources: Sources,
  ) {
    this.copy = join(folder, ...Array<string>(LEVELS_UP).fill('up'), 'xv6');
    this.scratch = join(folder, 'scratch');
    this.stateFile = join(folder, 'state.json');
  }

  /** Brings the copy up to date. make is trusted with edits to code and data, and nothing else. */
  update(): void {
    const state = this.takeState();
    if (state === undefined) return this.reset();
    const digests = digestsOf(this.sources);
    const changed = [...this.sources].filter(([path]) => digests[path] !== state.digests[path]);
    const changesRules = changed.some(
      ([path, file]) => isMakefile(path) || isLinkerScript(path) || isScript(path, file),
    );
    if (changesRules || Object.keys(state.digests).some((path) => !this.sources.has(path))) {
      return this.reset();
    }

    this.isFresh = false;
    this.survey = state.survey;
    this.steps = new Map(
      state.steps.filter(([, step]) => step.diagnostics.every((d) => d.severity !== 'error')),
    );
    // Makefiles often miss that assembly depends on headers, so includers count as changed too.
    const affected = affectedBy(
      changed.map(([path]) => path),
      this.sources,
    );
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
      digests: digestsOf(this.sources),
      steps: [...this.steps],
      outdated: [...this.outdated],
      survey: this.survey,
    };
    noteSize(this.folder);
    writeFileSync(`${this.stateFile}.new`, JSON.stringify(state));
    renameSync(`${this.stateFile}.new`, this.stateFile);
  }

  private takeState(): SavedState | undefined {
    if (!existsSync(this.stateFile)) return undefined;
    const text = readFileSync(this.stateFile, 'utf8');
    rmSync(this.stateFile);
    try {
      return JSON.parse(text) as SavedState;
    } catch {
      return undefined; // A power cut can leave it empty.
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
