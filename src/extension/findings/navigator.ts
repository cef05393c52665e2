import * as vscode from 'vscode';
import { FINDING_TITLES } from '../../analyses/findings';
import { changedInputs } from '../../build';
import { DEBUG_TYPE, type Destination, type LaunchArguments } from '../../debug-adapter/protocol';
import { UserError } from '../../user-error';
import { notify } from '../commands';
import type { GuestSession } from '../guest-session';
import type { KeyboardKeeper } from '../keyboard-keeper';
import type { Sessions } from '../sessions';
import { requireTrust } from '../trees';
import type { PlaceLink } from './items';
import { FINDINGS_VIEW } from './view';

const STATUS_MESSAGE_MS = 8000;

function destinationOf({ finding, place, depth }: PlaceLink): Destination {
  const { position, threadId, thread, description } = place;
  const text = `${FINDING_TITLES[finding.kind]}: here ${thread} ${description}.`;
  return { position, threadId, hiddenFrames: place.hiddenFrames + depth, text };
}

/** All that is left when there is no run to go back into. `why` says so. */
async function showSource({ place, depth }: PlaceLink, why: string): Promise<void> {
  vscode.window.setStatusBarMessage(why, STATUS_MESSAGE_MS);
  const { file, line = 1 } = place.stack.at(depth) ?? place;
  if (file === undefined) return;
  const selection = new vscode.Range(line - 1, 0, line - 1, 0);
  await vscode.window.showTextDocument(vscode.Uri.file(file), { selection, preserveFocus: true });
}

/** Takes the debugger to a place that was clicked. */
export class PlaceNavigator {
  /** Two quick clicks must not start two sessions. */
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly sessions: Sessions,
    private readonly keeper: KeyboardKeeper,
  ) {}

  show(link: PlaceLink): Promise<void> {
    const shown = this.turn.then(() => this.go(link));
    this.turn = shown.catch(() => undefined);
    return shown;
  }

  private async go(link: PlaceLink): Promise<void> {
    const { session, launches } = link.source;
    const launch = launches?.get(link.finding.key);
    if (launch) return this.repeat(link, launch);
    if (!session || !this.sessions.all.includes(session))
      return showSource(link, 'This run has ended, so only its source can be shown.');
    if (session.debugSession.configuration.noDebug)
      return showSource(link, 'Start xv6 with F5 to go back to this moment.');
    return this.goTo(session, destinationOf(link));
  }

  private goTo(session: GuestSession, to: Destination & { asLaunched?: boolean }): Promise<void> {
    return this.keeper.keepDuring(FINDINGS_VIEW, this.sessions.onWillStop, () =>
      session.ask('xv6/goTo', to),
    );
  }

  /** Plays a hunt's run under the debugger, unless that run is there already and undisturbed. */
  private async repeat(link: PlaceLink, launch: LaunchArguments): Promise<void> {
    const { sessions } = this;
    const { source, finding } = link;
    const hunted = JSON.stringify([source.id, launch]);
    const destination = destinationOf(link);
    const running = sessions.all.find(
      ({ debugSession }) => debugSession.configuration.hunted === hunted,
    );
    try {
      if (running?.booted && running.isFirstKernel)
        return await this.goTo(running, { ...destination, asLaunched: true });
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
    }

    if (!requireTrust()) return;
    const inputs = source.inputs ?? {};
    const isUnsaved = vscode.workspace.textDocuments.some(
      ({ isDirty, uri }) => isDirty && uri.fsPath in inputs,
    );
    if (isUnsaved || changedInputs(inputs).length > 0) {
      const why = 'The sources have changed since this hunt, so its run cannot be repeated.';
      notify('Information', why, { 'Hunt Again': 'xv6.huntForRaces' });
      return showSource(link, why);
    }
    await sessions.stop(
      sessions.all.filter(({ debugSession }) => debugSession.configuration.hunted),
    );
    const name = `xv6: ${FINDING_TITLES[finding.kind]}`;
    const stopAt = { ...destination, direct: true };
    const folder = vscode.workspace.getWorkspaceFolder(vscode.Uri.file(source.tree));
    const configuration = { ...launch, type: DEBUG_TYPE, request: 'launch', name, hunted, stopAt };
    await vscode.debug.startDebugging(folder, configuration);
  }
}
