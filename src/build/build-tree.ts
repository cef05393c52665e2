import { copyFileSync, mkdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { type Adjustment, describeAdjustments } from './adjustments';
import { filesBelow, findElfFiles } from './artifacts';
import {
  type BuildRecord,
  type Compilations,
  inputsOf,
  readRecord,
  recordOf,
  writeRecord,
} from './cache/build-record';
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
import { BuildError } from './errors';
import { isFile, isFolder } from './files';
import { changedInputs } from './inputs';
import { toBuildError } from './make-errors';
import { packageVersion } from './package-root';
import type { BuildPlan } from './plan';
import { changedSinceReadyMade, findReadyMade, hasReadyMade } from './ready-made';
import { makeImages, type MakeOutcome } from './run-make';
import { GENERATED, readSystemFolder, writeSystemFolder } from './system-folder';
import { findTools, type Tools, toolsStamp } from './toolchain/find-tools';
import { environmentReadBy } from './toolchain/run-tool';
import { makefileText, repairSources } from './tree/repairs';
import { digest, digestsOf, isCode, readSources, type Sources } from './tree/sources';
import type { BuildObserver, BuiltSystem } from './types';

/** Raise this when a change here makes the same sources give another system. */
const RECIPE = 8;
/** With more changed files than this, a tree is not spoken of as the bundled system. */
const MOST_EDITS_NAMED = 3;

const sourcesKey = (sources: Sources): string => digest(JSON.stringify(digestsOf(sources)));

type Cached = Omit<BuiltSystem, 'origin'> & { readonly record: BuildRecord };

function readCached(entry: string, tree: string): Cached | undefined {
  try {
    const system = readSystemFolder(entry, tree);
    if (system && isIntact(entry)) return { ...system, record: readRecord(entry) };
  } catch {
    // A damaged entry is removed below, and then built again.
  }
  if (isFolder(entry)) remove(entry);
  return undefined;
}

function withoutTools(plan: BuildPlan, missing: string, observer: BuildObserver): BuiltSystem {
  const readyMade = plan.toolchain === 'auto' ? findReadyMade(plan) : undefined;
  if (readyMade) {
    observer.onOutput?.(`Using ready-made images of the unchanged system. ${missing}\n`);
    return { ...readyMade, inputs: inputsOf(plan, [...plan.sources.keys()].filter(isCode)) };
  }
  const edits = hasReadyMade() ? changedSinceReadyMade(plan.sources) : [];
  const why =
    edits.length > 0 && edits.length <= MOST_EDITS_NAMED
      ? `The ready-made images lack your changes to ${edits.join(', ')}. `
      : '';
  throw new BuildError(why + missing, plan.tree);
}

function store(
  entry: string,
  plan: BuildPlan,
  work: WorkFolder,
  outcome: MakeOutcome,
  adjustments: string[],
  record: BuildRecord,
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
    writeRecord(folder, record);
    for (const source of new Set([...work.steps.values()].flatMap(({ read }) => read))) {
      if (source.startsWith('..') || plan.sources.has(source)) continue;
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

/**
 * Builds in the cache, unless these sources have been built this way before. `onCompiled` is called
 * also if the build then fails.
 */
export async function buildTree(
  plan: BuildPlan,
  observer: BuildObserver,
  onCompiled?: (compilations: Compilations) => void,
): Promise<BuiltSystem> {
  const { tree, variables, toolchain, optimizeForDebugging } = plan;
  const recipe = [
    RECIPE,
    packageVersion(),
    toolsStamp(),
    environmentReadBy(makefileText(plan.sources)),
    variables,
    toolchain,
    optimizeForDebugging,
  ];
  const flagsKey = digest(JSON.stringify(recipe));
  const key = `${sourcesKey(plan.sources)}-${flagsKey}`;
  // These come from the plan and not from the cache, since two plans can share a cache entry.
  const { policies, defaultPolicy } = plan.facts;
  const policy = { policies, defaultPolicy, schedFlag: plan.schedFlag };
  const repairs = describeAdjustments(plan.adjustments);
  const fromEntry = (entry: string, origin: 'cache' | 'make'): BuiltSystem | undefined => {
    const cached = readCached(entry, tree);
    if (cached === undefined) return undefined;
    const { record, ...system } = cached;
    const changed = changedInputs(record.outside);
    if (origin === 'cache' && changed.length > 0) return undefined;
    noteUse(entry);
    onCompiled?.({ list: record.compilations, generated: join(entry, GENERATED) });
    const adjustments = [...repairs, ...system.adjustments];
    // What the build itself has just written is no input.
    const outside = Object.entries(record.outside).filter(([path]) => !changed.includes(path));
    const inputs = { ...Object.fromEntries(outside), ...inputsOf(plan, record.used) };
    return { ...system, ...policy, adjustments, inputs, origin };
  };
  // The same sources have an entry for each state of their inputs outside the tree.
  const fromCache = (): BuiltSystem | undefined =>
    entriesIn('systems', key)
      .map((entry) => fromEntry(entry, 'cache'))
      .find(Boolean);
  const cached = fromCache();
  if (cached) return cached;

  const tools = await findTools(toolchain, variables.TOOLPREFIX);
  if (typeof tools === 'string') return withoutTools(plan, tools, observer);

  const workEntry = join(folderFor('work'), `${digest(tree)}-${flagsKey}`);
  const lock = await acquireLock(lockOf(workEntry), observer.signal, () =>
    observer.onProgress?.('Waiting for another build of this tree'),
  );
  let entry: string | undefined;
  try {
    const builtMeanwhile = fromCache();
    if (builtMeanwhile) return builtMeanwhile;
    observer.onProgress?.(`Building with ${tools.guest.name}`);
    const work = new WorkFolder(workEntry, plan.sources, lock);
    const outcome = await makeImages(plan, work, tools, observer);
    if (outcome.log !== '') observer.onOutput?.(outcome.log.replace(/\n?$/, '\n'));
    const record = recordOf(plan, work);
    if (!outcome.succeeded) {
      onCompiled?.({ list: record.compilations, generated: work.copy });
      throw toBuildError(plan, outcome, work.steps.size > 0);
    }
    const adjustments = describeAdjustments([
      ...toolAdjustments(plan, tools),
      ...outcome.adjustments,
    ]);
    const outsideKey = digest(...Object.entries(record.outside).sort().flat());
    entry = join(folderFor('systems'), key + outsideKey);
    store(entry, plan, work, outcome, adjustments, record);
  } finally {
    lock.release();
    trimCache(entry);
  }
  return fromEntry(entry, 'make') ?? buildTree(plan, observer, onCompiled);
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
