// Makes the .vsix. With --target, it carries that platform's portable toolchain.
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { createVSIX } from '@vscode/vsce';
import { Command, Option } from 'commander';
import { npm, root, step } from './common.mjs';

const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const toolchains = manifest.optionalDependencies;
const targets = Object.keys(toolchains).map((name) => name.replace('@zigc/', ''));

const { target, out } = new Command('npm run package --')
  .addOption(new Option('--target <platform>', 'add its portable toolchain').choices(targets))
  .option('--out <file>', 'where to write the .vsix')
  .parse()
  .opts();

const scratch = mkdtempSync(join(tmpdir(), 'xv6-workbench-package-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

/** Packs an npm package, and returns the folder that it unpacks to. */
function unpack(name, ...args) {
  const folder = join(scratch, name);
  mkdirSync(folder);
  npm(['pack', '--silent', '--ignore-scripts', '--pack-destination', folder, ...args]);
  step('tar', ['-xzf', readdirSync(folder)[0]], { cwd: folder });
  return join(folder, 'package');
}

// The extension is the npm package, so that one list says what both hold.
npm(['run', '--silent', 'prepack']);
const stage = unpack('extension');

if (target) {
  const name = `@zigc/${target}`;
  const installed = join(root, 'node_modules', name);
  const source = existsSync(installed) ? installed : unpack('zig', `${name}@${toolchains[name]}`);
  cpSync(join(source, 'bin/zig'), join(stage, 'dist/toolchain/zig'));
  cpSync(join(source, 'LICENSE'), join(stage, 'dist/toolchain/LICENSE'));
}

const forNpmOnly = ['files', 'scripts', 'devDependencies', 'optionalDependencies'];
const fields = Object.entries(manifest).filter(([field]) => !forNpmOnly.includes(field));
writeFileSync(join(stage, 'package.json'), JSON.stringify(Object.fromEntries(fields), null, 2));
writeFileSync(join(stage, '.vscodeignore'), '.vscodeignore\n');

const name = [manifest.name, target, manifest.version].filter(Boolean).join('-');
await createVSIX({
  cwd: stage,
  packagePath: out ? resolve(process.env.INIT_CWD ?? '.', out) : join(root, `${name}.vsix`),
  target,
  dependencies: false,
  allowMissingRepository: true,
  rewriteRelativeLinks: false,
});
