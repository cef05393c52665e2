import { join } from 'node:path';
import * as vscode from 'vscode';
import {
  createPatch,
  patchAsText,
  patchContents,
  type PatchOptions,
  patchVerdict,
  Repository,
  UnknownBase,
  warningsOf,
} from '../../coursework/patch';
import type { Builder } from '../builder';
import { asPlainText, reportError } from '../commands';
import { pickBase } from './base-picker';
import { withProgress } from '../progress';

const CHANGE_BASE = 'Change Base…';
const SHOW_DETAILS = 'Show Details';

async function createWithAnotherBase(
  options: PatchOptions,
  builder: Builder,
  reason: string,
): Promise<void> {
  const repository = await Repository.of(options.tree);
  const base = await pickBase(await repository.choices(), reason);
  if (base) await create({ ...options, base }, builder);
}

async function create(options: PatchOptions, builder: Builder): Promise<void> {
  // A job ends while the user may be typing elsewhere, so the picker opens only on a click.
  const follow = (answer: Thenable<string | undefined>, reason: string): void =>
    void answer.then((label) => {
      if (label === SHOW_DETAILS) builder.log.show();
      if (label === CHANGE_BASE) createWithAnotherBase(options, builder, reason).catch(reportError);
    });
  // Work that is only in an editor would be missing from the patch.
  await vscode.workspace.saveAll();
  let report;
  try {
    report = await withProgress('Creating the patch', (control) => createPatch(options, control));
  } catch (error) {
    if (!(error instanceof UnknownBase)) throw error;
    const message = asPlainText(`No patch was written. ${error.problem}`);
    return follow(vscode.window.showErrorMessage(message, CHANGE_BASE), error.problem);
  }
  const { tree, base, failures, leftOut, diagnostics } = report;
  builder.log.replace(patchAsText(report));
  builder.problems.show(tree, diagnostics);
  if (failures.length > 0) return builder.reportFailure(tree, patchVerdict(report));
  builder.log.show(true);

  const sentences = [
    base.doubt && `Check the base before you hand this in: ${base.doubt}`,
    `Wrote a patch with ${patchContents(report)}.`,
    patchVerdict(report),
    leftOut.length > 0 && 'Some files were left out.',
  ];
  const isDoubtful = base.doubt || leftOut.length > 0 || warningsOf(report).length > 0;
  const severity = isDoubtful ? 'Warning' : 'Information';
  const message = asPlainText(sentences.filter(Boolean).join(' '));
  const answer = vscode.window[`show${severity}Message`](message, SHOW_DETAILS, CHANGE_BASE);
  follow(answer, `The base is now ${base.name}.`);
}

export async function createSubmissionPatch(tree: string, builder: Builder): Promise<void> {
  const { usual } = await (await Repository.of(tree)).choices();
  const uri = await vscode.window.showSaveDialog({
    title: 'Create Submission Patch',
    defaultUri: vscode.Uri.file(join(tree, 'ID1_ID2.patch')),
  });
  if (!uri) return;
  // The dialog has asked before choosing a file that exists.
  const options = { ...builder.optionsFor(tree), out: uri.fsPath, force: true };
  const doubt = usual ? usual.doubt : 'This repository has no commit "origin".';
  if (doubt) await createWithAnotherBase(options, builder, doubt);
  else await create(options, builder);
}
