import { existsSync, writeFileSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { BuildError, type BuildOptions, type Diagnostic, prepareSystem } from '../../build';
import { UserError } from '../../user-error';
import { POLICIES } from '../assignment';
import { type JobControl, Pool } from '../pool';
import { type Base, describeBase, Repository, UnknownBase } from './base';
import { type Difference, findDifference } from './difference';
import { applyPatch, withScratchFolder } from './tools';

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

export interface PatchReport extends Pick<Difference, 'files' | 'leftOut'> {
  readonly tree: string;
  readonly out: string;
  readonly base: Base;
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

function nothingDiffers(base: Base, leftOut: readonly string[]): UnknownBase {
  const but = leftOut.length > 0 ? `, but for ${leftOut.slice(0, 3).join(', ')}` : '';
  return new UnknownBase(`Nothing differs from ${describeBase(base)}${but}.`, base.likely);
}

/** Makes the patch, and does with it what a grader will. The user's repository is only read. */
export function createPatch(options: PatchOptions, control: JobControl = {}): Promise<PatchReport> {
  const { tree, force } = options;
  const out = resolve(options.out);
  return withScratchFolder(async (scratch) => {
    if (!force && existsSync(out)) {
      throw new UserError(`${out} already exists. Choose another name, or add --force.`);
    }
    const repository = await Repository.of(tree);
    const base = await repository.base(options.base);
    const { patch, checkout, files, leftOut, unreadable } = await findDifference(
      repository,
      base.commit.hash,
      out,
      scratch,
    );
    if (unreadable.length > 0) {
      throw new UserError(
        `A patch cannot hold ${unreadable.join(', ')}, which is not plain text. Save it as UTF-8.`,
      );
    }
    if (files.length === 0) throw nothingDiffers(base, leftOut);
    const draft = join(scratch, 'draft.patch');
    writeFileSync(draft, patch);
    await applyPatch(draft, checkout);

    const copy = join(checkout, repository.treePath);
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
      ...{ tree, out, base, files, leftOut },
      failures: proofs.flatMap((proof) => proof.failures),
      diagnostics: distinct(diagnostics),
      adjustments: distinct(proofs.flatMap((proof) => proof.adjustments)),
    };
  });
}
