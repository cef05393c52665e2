import * as vscode from 'vscode';
import { type FromPage, liveTimelinePage, type ToPage } from '../../coursework';
import type { ScheduleCursor } from '../../debug-adapter/schedule-protocol';
import { reportError } from '../commands';
import type { GuestSession } from '../guest-session';
import type { Sessions } from '../sessions';
import type { KeyboardHolder, KeyboardKeeper } from '../keyboard-keeper';
import { createPage } from './pages';
import { keepPolling } from './polling';

const REST_MS = 200;

/** The timeline of the current debug session. What it shows stays when that ends. */
export class TimelinePanel implements KeyboardHolder, vscode.Disposable {
  private panel?: vscode.WebviewPanel;
  private polling?: vscode.Disposable;
  /** Whose schedule the page has, and how much of it. */
  private shown?: { readonly session: GuestSession; readonly cursor: ScheduleCursor };
  private hasKeyboard = false;
  private readonly subscription: vscode.Disposable;

  constructor(
    private readonly sessions: Sessions,
    keeper: KeyboardKeeper,
  ) {
    this.subscription = sessions.onWillStop(() => {
      if (this.hasKeyboard || keeper.holder === this) keeper.keepFor(this);
    });
  }

  async show(): Promise<void> {
    if (this.panel) return this.panel.reveal();
    const { Beside } = vscode.ViewColumn;
    const panel = createPage('xv6.timeline', 'xv6 Timeline', Beside, liveTimelinePage());
    this.panel = panel;
    panel.webview.onDidReceiveMessage((message: FromPage) =>
      this.receive(message).catch(reportError),
    );
    panel.onDidDispose(() => {
      this.polling?.dispose();
      this.panel = undefined;
      this.hasKeyboard = false;
      // The last group stays when it is empty, and would stay locked.
      if (vscode.window.tabGroups.all.length > 1) return;
      void vscode.commands.executeCommand('workbench.action.unlockEditorGroup');
    });
    // Going back to a moment opens a source file, which would otherwise cover the timeline.
    await vscode.commands.executeCommand('workbench.action.lockEditorGroup');
  }

  focus(): void {
    this.panel?.reveal();
  }

  type(text: string): void {
    this.send({ type: 'keys', keys: [...text].map((key) => (key === '\n' ? 'Enter' : key)) });
  }

  dispose(): void {
    this.subscription.dispose();
    this.panel?.dispose();
  }

  private async receive(message: FromPage): Promise<void> {
    if (message.type === 'ready') {
      this.shown = undefined;
      this.polling?.dispose();
      this.polling = keepPolling(REST_MS, () => this.refresh());
    } else if (message.type === 'keyboard') {
      this.hasKeyboard = message.isHere;
    } else if (message.type === 'travel') {
      const session = this.shown?.session;
      if (session && this.sessions.all.includes(session)) {
        await session.ask('xv6/travel', { at: Math.max(message.at, 0), pid: message.pid });
      } else if (session) {
        this.send({ type: 'notice', text: 'This run has ended, so it cannot be gone back into.' });
      }
    }
  }

  private async refresh(): Promise<void> {
    const session = this.sessions.current;
    if (!this.panel?.visible) return;
    if (!session?.booted) {
      if (!this.shown)
        this.send({ type: 'notice', text: 'Start xv6 with F5 to see its schedule.' });
      return;
    }
    const { shown } = this;
    try {
      const cursor = shown?.session === session ? shown.cursor : {};
      const { next, ...update } = await session.ask('xv6/schedule', cursor);
      // The page may have been loaded afresh meanwhile.
      if (this.shown !== shown) return;
      this.shown = { session, cursor: next };
      this.send({ type: 'schedule', ...update });
    } catch (error) {
      if (shown?.session !== session) this.send({ type: 'notice', text: (error as Error).message });
    }
  }

  private send(message: ToPage): void {
    void this.panel?.webview.postMessage(message);
  }
}
