import * as vscode from 'vscode';

/** A tab with one of our pages. It keeps its zoom while hidden, and can read no file. */
export function createPage(
  type: string,
  title: string,
  place: Parameters<typeof vscode.window.createWebviewPanel>[2],
  html: string,
): vscode.WebviewPanel {
  const options = { enableScripts: true, retainContextWhenHidden: true, localResourceRoots: [] };
  const panel = vscode.window.createWebviewPanel(type, title, place, options);
  panel.webview.html = html;
  return panel;
}
