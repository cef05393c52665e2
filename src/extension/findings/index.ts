import * as vscode from 'vscode';
import { count } from '../../coursework';
import { UserError } from '../../user-error';
import type { Builder } from '../builder';
import { notify, registerCommand } from '../commands';
import type { KeyboardKeeper } from '../keyboard-keeper';
import type { Sessions } from '../sessions';
import type { Trees } from '../trees';
import { FindingsBoard } from './board';
import { HuntCommand } from './hunt-command';
import type { PlaceLink } from './items';
import { FindingMarks } from './marks';
import { PlaceNavigator } from './navigator';
import { FindingsView, SHOW_FINDINGS } from './view';
import { whoWrote } from './who-wrote';

async function checkThisRun({ current }: Sessions): Promise<void> {
  if (!current?.booted) {
    throw new UserError('There is no run to check. Start xv6 with F5, and run your program first.');
  }
  const { findings, notices, cancelled } = await current.ask('xv6/checkRun', {});
  if (cancelled) return;
  const limits = notices.length > 0 ? ' The Findings view says what was not looked for.' : '';
  if (findings.length > 0) {
    notify('Warning', `This run has ${count(findings.length, 'finding')}.${limits}`, SHOW_FINDINGS);
  } else {
    const text = `Nothing was found in this run. Other schedules may show more.${limits}`;
    notify('Information', text, { 'Hunt for Races': 'xv6.huntForRaces' });
  }
}

export function registerFindings(
  trees: Trees,
  builder: Builder,
  sessions: Sessions,
  keeper: KeyboardKeeper,
): vscode.Disposable {
  const board = new FindingsBoard();
  const navigator = new PlaceNavigator(sessions, keeper);
  const hunt = new HuntCommand(trees, builder, board);
  return vscode.Disposable.from(
    board,
    new FindingsView(board),
    new FindingMarks(board),
    sessions.onDidFind(({ session, list }) => board.showRun(session, list, sessions.all)),
    registerCommand('xv6.showPlace', (link: PlaceLink) => navigator.show(link)),
    registerCommand('xv6.clearFindings', () => board.clear()),
    registerCommand('xv6.checkRun', () => checkThisRun(sessions)),
    registerCommand('xv6.huntForRaces', () => hunt.run()),
    registerCommand('xv6.whoWrote', (from?: Parameters<typeof whoWrote>[1]) =>
      whoWrote(sessions, from),
    ),
    registerCommand('xv6.return', () => sessions.current?.ask('xv6/return', {})),
  );
}
