import { basename } from 'node:path';
import * as vscode from 'vscode';
import {
  type CheckResult,
  CHECKS,
  checkTrees,
  GROUP_TITLES,
  groupOf,
  treeAsText,
} from '../../coursework';
import { DEBUG_TYPE } from '../../debug-adapter/protocol';
import { UserError } from '../../user-error';
import { notify, reportError, SHOW_TEST_RESULTS } from '../commands';
import type { Sessions } from '../sessions';
import { settingsFor } from '../settings';
import { requireTrust, type Trees } from '../trees';
import { CheckDocuments } from './check-documents';
import { signalOf } from '../progress';

function leavesOf(item: vscode.TestItem): vscode.TestItem[] {
  return item.children.size > 0
    ? [...item.children].flatMap(([, child]) => leavesOf(child))
    : [item];
}

/** An item's id is that of its check or group, or the path of its tree. */
const treeOf = (item: vscode.TestItem): string => (item.parent ? treeOf(item.parent) : item.id);

const inEditorTerms = (text: string): string =>
  text.replaceAll('with --prompt', 'with the setting xv6.prompt');

/** Launch attributes that repeat the checker's run, whatever the settings ask of other runs. */
function sceneOf({ id, message, status, rerun, replay }: CheckResult): object {
  const scene = { ...rerun, optimizeForDebugging: false, console: null };
  if (!replay) return scene;
  const text = `${id} ${status === 'fail' ? 'fails' : 'gives its advice'} here. ${message}`;
  const stopAt = replay.stopAt && { ...replay.stopAt, text };
  return { ...scene, commands: [], input: replay.input, stopAt };
}

/** The solution checker in the Test Explorer: for each tree, its groups of checks. */
export class CheckExplorer implements vscode.Disposable {
  private readonly controller = vscode.tests.createTestController('xv6', 'xv6 Assignment');
  private readonly documents = new CheckDocuments();
  private readonly subscription: vscode.Disposable;

  constructor(
    private readonly trees: Trees,
    private readonly sessions: Sessions,
    private readonly showTimeline: () => Promise<void>,
  ) {
    const { Run, Debug } = vscode.TestRunProfileKind;
    this.controller.createRunProfile('Check', Run, (request, token) =>
      this.check(request, this.chosen(request), token).then(() => undefined, reportError),
    );
    this.controller.createRunProfile('Debug', Debug, (request, token) =>
      this.debug(request, token).catch(reportError),
    );
    this.subscription = trees.onDidChange(() => this.list());
    this.list();
  }

  async checkTree(tree: string): Promise<void> {
    await vscode.commands.executeCommand('workbench.view.testing.focus');
    const request = new vscode.TestRunRequest([this.controller.items.get(tree)!]);
    await this.check(request, this.chosen(request));
  }

  dispose(): void {
    vscode.Disposable.from(this.subscription, this.controller, this.documents).dispose();
  }

  private list(): void {
    const { controller, trees } = this;
    const { items } = controller;
    for (const [tree] of [...items]) if (!trees.all.includes(tree)) items.delete(tree);
    for (const tree of trees.all.filter((each) => !items.get(each))) {
      // A label would turn `$(name)` in a folder's name into an icon.
      const root = controller.createTestItem(tree, 'xv6 assignment');
      root.description = basename(tree);
      CHECKS.forEach(({ id, title }, index) => {
        const name = groupOf(id);
        const group =
          root.children.get(name) ?? controller.createTestItem(name, GROUP_TITLES[name]);
        const item = controller.createTestItem(id, title, this.documents.uriOf(tree, id));
        this.documents.write(item, 'It has not been run since this window opened.');
        item.description = id;
        item.sortText = String(index).padStart(3, '0');
        group.sortText ??= item.sortText;
        group.children.add(item);
        root.children.add(group);
      });
      items.add(root);
    }
  }

  private chosen({ include, exclude = [] }: vscode.TestRunRequest): vscode.TestItem[] {
    const roots = include ?? [...this.controller.items].map(([, item]) => item);
    const excluded = new Set(exclude.flatMap(leavesOf));
    return roots.flatMap(leavesOf).filter((item) => !excluded.has(item));
  }

  private async check(
    request: vscode.TestRunRequest,
    items: readonly vscode.TestItem[],
    token?: vscode.CancellationToken,
  ): Promise<Map<vscode.TestItem, CheckResult>> {
    const results = new Map<vscode.TestItem, CheckResult>();
    if (!requireTrust()) return results;
    await vscode.workspace.saveAll();
    const run = this.controller.createTestRun(request);
    const signal = AbortSignal.any([run.token, token ?? run.token].map(signalOf));
    try {
      for (const item of items) run.enqueued(item);
      for (const tree of new Set(items.map(treeOf))) {
        const byId = new Map(items.filter((i) => treeOf(i) === tree).map((i) => [i.id, i]));
        for (const item of byId.values()) run.started(item);
        // Only a pass can be taken back, should the tree turn out to be ungradable. The rest wait.
        const onResult = (_: string, result: CheckResult): void => {
          results.set(byId.get(result.id)!, result);
          if (result.status === 'pass') run.passed(byId.get(result.id)!);
        };
        const options = { ...settingsFor(tree), paths: [tree], only: [...byId.keys()] };
        const [report] = await checkTrees(options, { signal, onResult });
        run.appendOutput(inEditorTerms(treeAsText(report, false)).replaceAll('\n', '\r\n'));
        if (report.ungradable !== undefined) {
          notify(
            'Warning',
            `${basename(tree)} cannot be checked. ${inEditorTerms(report.ungradable)}`,
            SHOW_TEST_RESULTS,
          );
        }
      }
    } finally {
      results.forEach((result, item) => this.record(run, item, result));
      run.end();
    }
    return results;
  }

  private record(run: vscode.TestRun, item: vscode.TestItem, result: CheckResult): void {
    const { id, status, details } = result;
    const message = inEditorTerms(result.message);
    // Advice and what cannot be judged have the same icon, and the Explorer has no message for it.
    item.description = status === 'skip' ? `${id}: ${message}` : id;
    const outcomes = {
      pass: 'Passed.',
      fail: `Failed. ${message}`,
      skip: `Not counted. ${message}`,
    };
    this.documents.write(item, outcomes[status], details);
    if (status === 'pass') run.passed(item);
    else if (status === 'skip') run.skipped(item);
    else run.failed(item, new vscode.TestMessage(details ? `${message}\n\n${details}` : message));
  }

  /** Plays one scene under the debugger. If a check fails, it is the first's, up to its failure. */
  private async debug(
    request: vscode.TestRunRequest,
    token: vscode.CancellationToken,
  ): Promise<void> {
    if (!requireTrust()) return;
    // Now, since it takes the keyboard, and the check can take a while.
    await this.showTimeline();
    const results = [...(await this.check(request, this.chosen(request), token))].sort(([a], [b]) =>
      a.sortText!.localeCompare(b.sortText!),
    );
    if (results.length === 0) return;
    const [item, result] =
      results.find(([, { status }]) => status === 'fail') ??
      results.find(([, { replay }]) => replay) ??
      results[0];
    if (!result.rerun) throw new UserError(`There is nothing to debug yet. ${result.message}`);
    const { sessions } = this;
    await sessions.stop(
      sessions.all.filter(({ debugSession }) => debugSession.configuration.check),
    );
    const tree = treeOf(item);
    const name = `xv6: ${result.id}`;
    const configuration = { type: DEBUG_TYPE, request: 'launch', name, tree, check: result.id };
    const folder = vscode.workspace.getWorkspaceFolder(vscode.Uri.file(tree));
    await vscode.debug.startDebugging(folder, { ...configuration, ...sceneOf(result) });
  }
}
