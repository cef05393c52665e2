import { basename } from 'node:path';
import * as vscode from 'vscode';
import { DEBUG_TYPE, type FindingList } from '../debug-adapter/protocol';
import type { Builder } from './builder';
import { asPlainText, setContext } from './commands';
import { ConsoleTerminal } from './console-terminal';
import { GuestSession } from './guest-session';
import type { UserActivity } from './user-activity';

const [REPLACE, RUN_BOTH] = ['Stop It and Start', 'Run Both'];

/** Starts an adapter for each xv6 debug session, and keeps track of them and their terminals. */
export class Sessions implements vscode.DebugAdapterDescriptorFactory, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  /** A session has started, booted, ended or become the active one. */
  readonly onDidChange = this.changed.event;
  private readonly stopping = new vscode.EventEmitter<void>();
  /** VS Code is about to hear of a stop. */
  readonly onWillStop = this.stopping.event;
  private readonly found = new vscode.EventEmitter<{ session: GuestSession; list: FindingList }>();
  /** A session's findings have changed. Each boot begins with an empty list. */
  readonly onDidFind = this.found.event;
  private readonly live = new Map<string, GuestSession>();
  private terminals: ConsoleTerminal[] = [];
  private currentId = '';
  private hasStopped = false;
  private readonly subscriptions: vscode.Disposable[];

  constructor(
    private readonly builder: Builder,
    private readonly activity: UserActivity,
  ) {
    this.subscriptions = [
      this.changed,
      this.stopping,
      this.found,
      vscode.debug.registerDebugAdapterDescriptorFactory(DEBUG_TYPE, this),
      vscode.debug.onDidChangeActiveDebugSession((session) => this.turnTo(session)),
      vscode.debug.onDidChangeActiveStackItem((item) => {
        if (item && item.session.id !== this.currentId) this.turnTo(item.session);
      }),
      vscode.window.onDidChangeActiveTerminal(() => this.updateContext()),
    ];
  }

  /** The one that last booted, or that the debugger last turned to. */
  get current(): GuestSession | undefined {
    return this.live.get(this.currentId) ?? this.all.at(-1);
  }

  get all(): GuestSession[] {
    return [...this.live.values()];
  }

  createDebugAdapterDescriptor(debugSession: vscode.DebugSession): vscode.DebugAdapterDescriptor {
    const session: GuestSession = new GuestSession(debugSession, {
      builder: this.builder,
      activity: this.activity,
      mayLaunch: () => this.mayLaunch(session),
      freeTerminal: () => this.freeTerminal(),
      beforeStop: () => {
        this.stopping.fire();
        return this.openDebugViewOnce();
      },
      onBooted: () => this.turnTo(debugSession),
      onFindings: (list) => this.found.fire({ session, list }),
      onDetour: () => this.updateContext(),
      onEnded: () => {
        this.live.delete(debugSession.id);
        this.update();
      },
    });
    this.live.set(debugSession.id, session);
    this.update();
    return new vscode.DebugAdapterInlineImplementation(session);
  }

  /** Resolves once these sessions have ended, and their terminals are free. */
  async stop(sessions: readonly GuestSession[]): Promise<void> {
    await Promise.all(sessions.map(({ debugSession }) => vscode.debug.stopDebugging(debugSession)));
    while (sessions.some((session) => this.all.includes(session))) {
      await new Promise((resolve) => {
        const subscription = this.onDidChange(() => resolve(subscription.dispose()));
      });
    }
  }

  dispose(): void {
    vscode.Disposable.from(...this.subscriptions, ...this.terminals).dispose();
  }

  private async mayLaunch(session: GuestSession): Promise<boolean> {
    const earlier = this.all.slice(0, this.all.indexOf(session));
    const others = earlier.filter(({ tree }) => tree === session.tree);
    if (others.length === 0) return true;
    const question = asPlainText(`${basename(session.tree)} is already running.`);
    const answer = await vscode.window.showWarningMessage(
      question,
      { modal: true },
      REPLACE,
      RUN_BOTH,
    );
    if (answer === REPLACE) await this.stop(others);
    return answer !== undefined;
  }

  /**
   * VS Code opens the Run and Debug view at a stop. The first time, that is too late for it to
   * unfold the stack and the variables.
   */
  private openDebugViewOnce(): Thenable<unknown> | undefined {
    const policy = vscode.workspace.getConfiguration('debug').get('openDebug');
    if (this.hasStopped || policy !== 'openOnDebugBreak') return undefined;
    this.hasStopped = true;
    return vscode.commands.executeCommand('workbench.debug.action.focusCallStackView', {
      preserveFocus: true,
    });
  }

  private freeTerminal(): ConsoleTerminal {
    this.terminals = this.terminals.filter((terminal) => !terminal.closed);
    const free = this.terminals.find((terminal) => !terminal.client);
    if (free) return free;
    const names = this.terminals.map(({ terminal }) => terminal.creationOptions.name);
    let name = 'xv6';
    for (let number = 2; names.includes(name); number++) name = `xv6 (${number})`;
    const terminal = new ConsoleTerminal(name);
    this.terminals.push(terminal);
    return terminal;
  }

  private turnTo(debugSession: vscode.DebugSession | undefined): void {
    if (debugSession && this.live.has(debugSession.id)) this.currentId = debugSession.id;
    this.update();
  }

  private update(): void {
    this.updateContext();
    this.changed.fire();
  }

  private updateContext(): void {
    const { activeTerminal } = vscode.window;
    const isOurs = this.terminals.some(
      ({ terminal, client }) => client && terminal === activeTerminal,
    );
    setContext('xv6.consoleActive', isOurs);
    setContext('xv6.canReturn', this.current?.canReturn);
    setContext('xv6.running', this.live.size > 0);
  }
}
