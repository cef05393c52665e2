import * as vscode from 'vscode';
import type { Builder } from '../builder';
import { registerCommand } from '../commands';
import type { Sessions } from '../sessions';
import type { Trees } from '../trees';
import type { UserActivity } from '../user-activity';
import { CheckExplorer } from './check-explorer';
import { CompareCommand } from './compare-command';
import type { KeyboardKeeper } from '../keyboard-keeper';
import { createSubmissionPatch } from './patch-command';
import { ProcessesView } from './processes-view';
import { TimelinePanel } from './timeline-panel';

export function registerCoursework(
  trees: Trees,
  builder: Builder,
  sessions: Sessions,
  activity: UserActivity,
  keeper: KeyboardKeeper,
): vscode.Disposable {
  const processes = new ProcessesView(sessions, keeper);
  const timeline = new TimelinePanel(sessions, keeper);
  const checks = new CheckExplorer(trees, sessions, () => timeline.show());
  const compare = new CompareCommand(trees, activity);
  const forTree = (name: string, act: (tree: string) => Promise<void>): vscode.Disposable =>
    registerCommand(name, async () => {
      const tree = await trees.choose();
      if (tree !== undefined) await act(tree);
    });

  return vscode.Disposable.from(
    processes,
    timeline,
    checks,
    registerCommand('xv6.showThread', (threadId: number) => processes.showThread(threadId)),
    registerCommand('xv6.showTimeline', () => timeline.show()),
    forTree('xv6.compareSchedulers', (tree) => compare.run(builder.optionsFor(tree))),
    forTree('xv6.checkSolution', (tree) => checks.checkTree(tree)),
    forTree('xv6.createPatch', (tree) => createSubmissionPatch(tree, builder)),
  );
}
