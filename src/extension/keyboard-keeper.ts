import * as vscode from 'vscode';

/** VS Code can open a stop's source a second time, once it has the whole stack. */
const SETTLE_MS = 500;
/** In case the stop is never shown. */
const PATIENCE_MS = 10_000;

/** A view that is worked with keys. */
export interface KeyboardHolder {
  focus(): void;
  /** Takes text that was typed while the keyboard was away. */
  type?(text: string): void;
}

/** Editors type through the command `type`, which one extension at a time may take over. */
function divertTyping(divert: (text: string) => void): vscode.Disposable[] {
  try {
    return [vscode.commands.registerCommand('type', ({ text }: { text: string }) => divert(text))];
  } catch {
    return [];
  }
}

/**
 * At a stop VS Code moves the keyboard to the source file, and an adapter can prevent that only by
 * not showing the stop at all. So this brings the keyboard back, and until then keeps what is typed
 * out of the file.
 */
export class KeyboardKeeper implements vscode.Disposable {
  /** The view that it is keeping the keyboard for. */
  holder?: KeyboardHolder;
  private subscriptions: vscode.Disposable[] = [];
  private timer?: NodeJS.Timeout;

  /** Call it just before VS Code hears of a stop. */
  keepFor(holder: KeyboardHolder): void {
    this.dispose();
    this.holder = holder;
    this.endIn(PATIENCE_MS);
    this.subscriptions = [
      ...divertTyping((text) => holder.type?.(text)),
      vscode.window.onDidChangeActiveTextEditor((editor) => editor && holder.focus()),
      vscode.debug.onDidChangeActiveStackItem((item) => {
        if (!(item instanceof vscode.DebugStackFrame)) return;
        holder.focus();
        this.endIn(SETTLE_MS);
      }),
      // A click in the source asks for the keyboard.
      vscode.window.onDidChangeTextEditorSelection(({ kind }) => {
        if (kind === vscode.TextEditorSelectionChangeKind.Mouse) this.dispose();
      }),
    ];
  }

  /** Keeps the keyboard for a view, through any stop that `request` leads to. */
  async keepDuring(
    viewId: string,
    onWillStop: vscode.Event<void>,
    request: () => Promise<unknown>,
  ): Promise<void> {
    const focus = (): void => void vscode.commands.executeCommand(`${viewId}.focus`);
    const subscription = onWillStop(() => this.keepFor({ focus }));
    await request().finally(() => void subscription.dispose());
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.holder = undefined;
    vscode.Disposable.from(...this.subscriptions.splice(0)).dispose();
  }

  private endIn(milliseconds: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.dispose(), milliseconds);
  }
}
