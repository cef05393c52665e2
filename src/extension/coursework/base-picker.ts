import * as vscode from 'vscode';
import type { BaseChoices, Commit } from '../../coursework/patch';
import { asPlainText } from '../commands';

const TITLE = 'Which commit is the xv6 that you were given?';

interface BaseItem extends vscode.QuickPickItem {
  /** Absent from the item that asks for a name. */
  readonly base?: string;
}

/** A quick pick would draw `$(name)` as an icon. */
const withoutIcons = (text: string): string => text.replaceAll('$(', '$\u200b(');

function itemFor({ shortHash, date, subject, author }: Commit, detail?: string): BaseItem {
  return {
    label: withoutIcons(subject),
    description: withoutIcons(`${shortHash}, ${date}, ${author}`),
    detail: detail && withoutIcons(detail),
    base: shortHash,
  };
}

/** Asks what the patch should start from. `reason` says why it is asked. Undefined if dismissed. */
export async function pickBase(
  { usual, likely, commits }: BaseChoices,
  reason: string,
): Promise<string | undefined> {
  const items: BaseItem[] = [
    ...(likely ? [itemFor(likely, 'Probably this one')] : []),
    ...(usual ? [itemFor(usual.commit, usual.doubt ?? `This is ${usual.name}`)] : []),
    { label: 'Another branch, tag or commit…' },
    { label: 'This branch', kind: vscode.QuickPickItemKind.Separator },
    ...commits.map((commit) => itemFor(commit)),
  ];
  const options = { title: TITLE, ignoreFocusOut: true };
  const item = await vscode.window.showQuickPick(items, {
    ...options,
    placeHolder: reason,
    matchOnDescription: true,
  });
  if (!item || item.base) return item?.base;
  const name = await vscode.window.showInputBox({
    ...options,
    prompt: asPlainText(reason),
    placeHolder: 'A branch, a tag or a commit',
  });
  return name?.trim() || undefined;
}
