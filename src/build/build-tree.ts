import { copyFileSync, mkdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { type Adjustment, describeAdjustments } from './adjustments';
import { filesBelow, findElfFiles } from './artifacts';
import { acquireLock } from './cache/lock';
import {
  entriesIn,
  folderFor,
  isIntact,
  lockOf,
  noteUse,
  publish,
  remove,
  trimCache,
} from './cache/store';
import { WorkFolder } from './cache/work-folder';
import { formatDiagnostic } from './diagnostics';
import { BuildError } from './errors';
import { isFile, isFolder } from './files';
import { packageVersion } from './package-root';
import type { BuildPlan } from './plan';
import { changedSinceReadyMade, findReadyMade, hasReadyMade } from './ready-made';
import { makeImages, type MakeOutcome } from './run-make';
import { GENERATED, readSystemFolder, writeSystemFolder } from './system-folder';
import { findTools, type Tools, toolsStamp } from './toolchain/find-tools';
import { repairSources } from './tree/repairs';
import { digest, digestsOf, readSources, type Sources } from './tree/sources';
import type { BuildObserver, BuiltSystem } from './types';

/** Raise this when a change here makes the same sources give another system. */
const RECIPE = 5;
/** With more changed files than this, a tree is not spoken of as the bundled system. */
const MOST_EDITS_NAMED = 3;

const sourcesKey = (sources: Sources): string => digest(JSON.stringify(digestsOf(sources)));

function readCached(entry: string, tree: string): Omit<BuiltSystem, 'origin'> | undefined {
  try {
    const system = readSystemFolder(entry, tree);
    if (system && isIntact(entry)) {
      noteUse(entry);
      return system;
    }
    if (system === undefined && !isFolder(entry)) return undefined;
  } catch {
    // Its manifest is damaged.
  }
  remove(entry);
  return undefined;
}

function withoutTools(plan: BuildPlan, missing: string, observer: BuildObserver): BuiltSystem {
  const readyMade = plan.toolchain === 'auto' ? findReadyMade(plan) : undefined;
  if (readyMade) {
    observer.onOutput?.(`Using ready-made images of the unchanged system. ${missing}\n`);
    return readyMade;
  }
  const edits = hasReadyMade() ? changedSinceReadyMade(plan.sources) : [];
  const why =
    edits.length > 0 && edits.length <= MOST_EDITS_NAMED
      ? `The ready-made images lack your changes to ${edits.join(', ')}. `
      : '';
  throw new BuildError(why + missing, plan.tree);
}

function failure(plan: BuildPlan, { diagnostics, log }: MakeOutcome): BuildError {
  const errors = diagnostics.filter(({ severity }) => severity === 'error');
  const lastWords = log.split('\n').filter((line) => line && !/^g?make\S*: /.test(line));
  const cause = errors[0] ? formatDiagnostic(errors[0]) : (lastWords.at(-1) ?? log.trim());
  const more = errors.length > 1 ? ` (and ${errors.length - 1} more)` : '';
  const located = diagnostics.map((d) => ({ ...d, file: d.file && resolve(plan.tree, d.file) }));
  return new BuildError(`The build failed: ${cause}${more}`, plan.tree, located);
}

function store(
  entry: string,
  plan: BuildPlan,
  work: WorkFolder,
  outcome: MakeOutcome,
  adjustments: string[],
): void {
  publish(entry, (folder) => {
    const { survey, diagnostics } = outcome;
    writeSystemFolder(folder, {
      ...findElfFiles(filesBelow(work.copy)),
      bootImage: resolve(work.copy, survey.bootImage),
      fsImage: resolve(work.copy, survey.fsImage),
      cpus: survey.cpus ?? (Number(plan.variables.CPUS) || plan.facts.cpus),
      memoryMegabytes: survey.memoryMegabytes,
      policies: [],
      adjustments,
      diagnostics,
    });
    for (const { source } of work.steps.values()) {
      if (!source || source.startsWith('..') || plan.sources.has(source)) continue;
      if (!isFile(join(work.copy, source))) continue;
      mkdirSync(dirname(join(folder, GENERATED, source)), { recursive: true });
      copyFileSync(join(work.copy, source), join(folder, GENERATED, source));
    }
    work.lock.assertHeld();
  });
}

function toolAdjustments(plan: BuildPlan, { guest }: Tools): Adjustment[] {
  const isUnusual = guest.kind === 'portable' && plan.toolchain === 'auto';
  return isUnusual ? [['toolchain', guest.name]] : [];
}

/** Builds in the cache, unless these sources have been built this way before. */
export async function buildTree(plan: BuildPlan, observer: BuildObserver): Promise<BuiltSystem> {
  const { tree, variables, toolchain, optimizeForDebugging } = plan;
  const recipe = [
    RECIPE,
    packageVersion(),
    toolsStamp(),
    variables,
    toolchain,
    optimizeForDebugging,
  ];
  const flagsKey = digest(JSON.stringify(recipe));
  const entry = join(folderFor('systems'), `${sourcesKey(plan.sources)}-${flagsKey}`);
  // These belong to this plan, not to all that run make on the same repaired sources.
  const { policies, defaultPolicy } = plan.facts;
  const policy = { policies, defaultPolicy, schedFlag: plan.schedFlag };
  const repairs = describeAdjustments(plan.adjustments);
  const fromCache = (origin: 'cache' | 'make'): BuiltSystem | undefined => {
    const system = readCached(entry, tree);
    return (
      system && { ...system, ...policy, adjustments: [...repairs, ...system.adjustments], origin }
    );
  };
  const cached = fromCache('cache');
  if (cached) return cached;

  const tools = await findTools(toolchain, variables.TOOLPREFIX);
  if (typeof tools === 'string') return withoutTools(plan, tools, observer);

  const workEntry = join(folderFor('work'), `${digest(tree)}-${flagsKey}`);
  const lock = await acquireLock(lockOf(workEntry), observer.signal, () =>
    observer.onProgress?.('Waiting for another build of this tree'),
  );
  try {
    const builtMeanwhile = fromCache('cache');
    if (builtMeanwhile) return builtMeanwhile;
    observer.onProgress?.(`Building with ${tools.guest.name}`);
    const work = new WorkFolder(workEntry, plan.sources, lock);
    const outcome = await makeImages(plan, work, tools, observer);
    if (outcome.log !== '') observer.onOutput?.(outcome.log.replace(/\n?$/, '\n'));
    if (!outcome.succeeded) throw failure(plan, outcome);
    const adjustments = describeAdjustments([
      ...toolAdjustments(plan, tools),
      ...outcome.adjustments,
    ]);
    store(entry, plan, work, outcome, adjustments);
  } finally {
    lock.release();
    trimCache(entry);
  }
  return fromCache('make') ?? buildTree(plan, observer);
}

/** Forgets every build of a tree, so that the next one starts from nothing. */
export async function cleanTree(tree: string, signal?: AbortSignal): Promise<void> {
  for (const entry of entriesIn('work', digest(resolve(tree)))) {
    const lock = await acquireLock(lockOf(entry), signal);
    try {
      remove(entry);
    } finally {
      lock.release();
    }
  }
  const { sources } = repairSources(readSources(tree));
  for (const entry of entriesIn('systems', sourcesKey(sources))) remove(entry);
}
