import * as vscode from 'vscode';

export type Workplace = 'editor' | 'terminal';

/** The Output panel is an editor too, and changes by itself. */
const isUsers = ({ uri }: vscode.TextDocument): boolean => uri.scheme !== 'output';

/**
 * Notices the user at work, so that a job that ends later does not take the keyboard from them.
 * VS Code does not say where the keyboard is, so this goes by what they do.
 */
export class UserActivity implements vscode.Disposable {
  private readonly typed = new vscode.EventEmitter<void>();
  /** The text in the active editor has changed. */
  readonly onDidType = this.typed.event;
  private latest?: { readonly place: Workplace };
  private readonly subscriptions: vscode.Disposable;

  constructor() {
    const { window, workspace } = vscode;
    const { Keyboard, Mouse } = vscode.TextEditorSelectionChangeKind;
    this.subscriptions = vscode.Disposable.from(
      this.typed,
      workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
        const isActive = document === window.activeTextEditor?.document;
        if (!isActive || !isUsers(document) || contentChanges.length === 0) return;
        this.note('editor');
        this.typed.fire();
      }),
      window.onDidChangeTextEditorSelection(({ textEditor, kind }) => {
        if ((kind === Keyboard || kind === Mouse) && isUsers(textEditor.document))
          this.note('editor');
      }),
      window.onDidChangeActiveTextEditor((editor) => {
        if (editor && isUsers(editor.document)) this.note('editor');
      }),
      window.onDidChangeActiveTerminal((terminal) => {
        if (terminal && !('pty' in terminal.creationOptions)) this.note('terminal');
      }),
    );
  }

  /** Gives a function that tells where the user last worked, if they have since this call. */
  watch(): () => Workplace | undefined {
    const { latest } = this;
    return () => (this.latest === latest ? undefined : this.latest?.place);
  }

  dispose(): void {
    this.subscriptions.dispose();
  }

  private note(place: Workplace): void {
    this.latest = { place };
  }
}
