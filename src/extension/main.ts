import * as vscode from 'vscode';
import { Builder } from './builder';
import { ChangedSourcesNotice } from './changed-sources';
import { registerCommand } from './commands';
import { registerCoursework } from './coursework';
import { registerFindings } from './findings';
import { KeyboardKeeper } from './keyboard-keeper';
import { registerConfigurations, start } from './launching';
import { Navigation } from './navigation';
import { newProject, welcomeToNewProject } from './new-project';
import { openScheduler } from './open-scheduler';
import { PolicyControl } from './policy';
import { Sessions } from './sessions';
import { Trees } from './trees';
import { UserActivity } from './user-activity';

export function activate(context: vscode.ExtensionContext): void {
  const trees = new Trees(context.workspaceState);
  const builder = new Builder(trees);
  const activity = new UserActivity();
  const sessions = new Sessions(builder, activity);
  const keeper = new KeyboardKeeper();
  const policy = new PolicyControl(trees, sessions, builder);

  const withTree = (act: (tree: string) => Promise<unknown>) => async (): Promise<void> => {
    const tree = await trees.choose();
    if (tree !== undefined) await act(tree);
  };
  const commands: Record<string, (argument?: unknown) => unknown> = {
    'xv6.debug': () => start(trees, false),
    'xv6.run': () => start(trees, true),
    'xv6.stop': () => sessions.stop(sessions.all),
    'xv6.restart': () => sessions.current?.restart(),
    'xv6.build': withTree((tree) => builder.build(tree)),
    'xv6.clean': withTree((tree) => builder.clean(tree)),
    'xv6.rebuildWithScheduler': (name) => policy.rebuildWithScheduler(name),
    'xv6.chooseTree': () => trees.ask(),
    'xv6.newProject': () => newProject(context),
    'xv6.openScheduler': withTree(openScheduler),
    'xv6.checkSetup': () => builder.checkSetup(),
    'xv6.showBuildLog': () => builder.log.show(),
  };

  context.subscriptions.push(
    trees,
    builder,
    activity,
    sessions,
    policy,
    keeper,
    new Navigation(context.extension.id, trees, builder),
    new ChangedSourcesNotice(sessions),
    registerConfigurations(trees),
    registerCoursework(trees, builder, sessions, activity, keeper),
    registerFindings(trees, builder, sessions, keeper),
    ...Object.entries(commands).map(([name, run]) => registerCommand(name, run)),
  );
  welcomeToNewProject(context);
}
