// Opens VS Code with the extension on the bundled system, or else boots that in this terminal.
import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { root } from './common.mjs';

const tree = join(root, 'xv6');

function openEditor() {
  const args = [`--extensionDevelopmentPath=${root}`, tree];
  const options = { stdio: ['ignore', 'inherit', 'inherit'] };
  if (process.platform !== 'win32') return spawnSync('code', args, options);
  // There it is a batch file.
  if (spawnSync('where', ['code']).status !== 0) return { error: true };
  return spawnSync(`code ${args.map((arg) => `"${arg}"`).join(' ')}`, { ...options, shell: true });
}

const { error, status } = openEditor();
if (!error) {
  if (status === 0) console.error('Opened VS Code on the bundled xv6. Press F5 there.');
  process.exit(status ?? 1);
}

console.error('VS Code\'s "code" command is not on the PATH, so xv6 boots in this terminal.');
const commands = [];
if (!process.stdin.isTTY) {
  const lines = (await text(process.stdin)).replace(/\r?\n$/, '').split(/\r?\n/);
  commands.push(...lines.map((line) => `--command=${line}`));
}
const cli = join(root, 'dist/cli.js');
process.argv = [process.execPath, cli, 'run', tree, ...commands, ...process.argv.slice(2)];
createRequire(import.meta.url)(cli);
