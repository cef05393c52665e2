import { existsSync, writeFileSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { BuildError, type BuildOptions, type Diagnostic, prepareSystem } from '../../build';
import { UserError } from '../../user-error';
import { POLICIES } from '../assignment';
import { type JobControl, Pool } from '../pool';
import { count, printable } from '../text';
import { findDifference } from './difference';
import { applyPatch, withScratchFolder } from './tools';

const MOST_FILES_NAMED = 10;

export interface PatchOptions extends Pick<
  BuildOptions,
  'tree' | 'schedVariable' | 'makeVariables' | 'toolchain'
> {
  readonly out: string;
  /** A commit. Default: origin. */
  readonly base?: string;
  /** Lets `out` be replaced. */
  readonly force?: boolean;
}

export interface PatchReport {
  readonly tree: string;
  readonly out: string;
  readonly base: string;
  readonly files: readonly string[];
  /** Changed or new files that are not in it, each with the reason. Build output is not named. */
  readonly leftOut: readonly string[];
  /** Why the patch cannot be handed in as it is. */
  readonly failures: readonly string[];
  /** Of all four builds, pointing into the user's tree. */
  readonly diagnostics: readonly Diagnostic[];
  /** What plain make would trip on, on this machine. */
  readonly adjustments: readonly string[];
}

type Proof = Pick<PatchReport, 'failures' | 'diagnostics' | 'adjustments'>;

async function build(options: BuildOptions, control: JobControl): Promise<Proof> {
  const { schedFlag } = options;
  control.onProgress?.(`Building ${schedFlag} from the patch`);
  try {
    const system = await prepareSystem(options, { signal: control.signal });
    // DEFAULT may be no more than an #else.
    const isThere = system.schedFlag ?? (schedFlag === 'DEFAULT' && system.policies.length > 0);
    const failures = isThere ? [] : [`The patched tree has no policy ${schedFlag}.`];
    return { failures, diagnostics: system.diagnostics, adjustments: system.adjustments };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const diagnostics = error instanceof BuildError ? error.diagnostics : [];
    return { failures: [`${schedFlag}: ${error.message}`], diagnostics, adjustments: [] };
  }
}

function distinct<T>(items: readonly T[]): T[] {
  return [...new Map(items.map((item) => [JSON.stringify(item), item])).values()];
}

/** Makes the patch, and does with it what a grader will. The user's repository is only read. */
export function createPatch(options: PatchOptions, control: JobControl = {}): Promise<PatchReport> {
  const { tree, force } = options;
  const out = resolve(options.out);
  return withScratchFolder(async (scratch) => {
    if (!force && existsSync(out)) {
      throw new UserError(`${out} already exists. Choose another name, or add --force.`);
    }
    const { patch, checkout, treePath, ...facts } = await findDifference(
      tree,
      options.base,
      out,
      scratch,
    );
    const draft = join(scratch, 'draft.patch');
    writeFileSync(draft, patch);
    await applyPatch(draft, checkout);

    const copy = join(checkout, treePath);
    const proofs = await Pool.use(control, (pool) =>
      Promise.all(
        POLICIES.map((schedFlag) =>
          pool.limit(() => build({ ...options, tree: copy, schedFlag }, control)),
        ),
      ),
    );
    // Last, so that a job that is cancelled leaves an older patch as it was.
    writeFileSync(out, patch, { flag: force ? 'w' : 'wx' });
    const diagnostics = proofs
      .flatMap((proof) => proof.diagnostics)
      .map((each) => ({ ...each, file: each.file && resolve(tree, relative(copy, each.file)) }));
    return {
      tree,
      out,
      ...facts,
      failures: proofs.flatMap((proof) => proof.failures),
      diagnostics: distinct(diagnostics),
      adjustments: distinct(proofs.flatMap((proof) => proof.adjustments)),
    };
  });
}

export function warningsOf({ diagnostics }: PatchReport): Diagnostic[] {
  return diagnostics.filter(({ severity }) => severity === 'warning');
}

/** One or two sentences: whether it is fit to hand in. */
export function patchVerdict(report: PatchReport): string {
  const warnings = warningsOf(report).length;
  if (report.failures.length > 0) {
    return `The patch applies, but do not hand it in yet. ${report.failures[0]}`;
  }
  const outcome = warnings ? `with ${count(warnings, 'warning')}` : 'with no warnings';
  return `The patch applies to a clean ${report.base}, and all four policies build ${outcome}.`;
}

export function patchAsText(report: PatchReport): string {
  const { tree, out, base, files, leftOut, failures, adjustments } = report;
  const warnings = warningsOf(report).map(({ file, line, message }) => {
    const place = [file && relative(tree, file), line].filter(Boolean).join(':');
    return `${place && `${place}: `}warning: ${message}`;
  });
  const unnamed = leftOut.length - MOST_FILES_NAMED;
  const lines = [
    `Wrote ${out}, with ${count(files.length, 'file')} changed since ${base}:`,
    ...files.map((file) => `  ${file}`),
    ...leftOut.slice(0, MOST_FILES_NAMED).map((file) => `Left out: ${file}`),
    ...(unnamed > 0 ? [`Left out: ${unnamed} more`] : []),
    ...warnings,
    ...adjustments.map((line) => `Plain make may fail where this build was adjusted: ${line}.`),
    patchVerdict(report),
    ...failures.slice(1),
  ];
  return printable(`${lines.join('\n')}\n`);
}
