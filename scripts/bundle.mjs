// Bundles each entry point, with its dependencies, into one file of dist/.
import { copyFile, mkdir, readdir, readFile, rename, writeFile } from 'node:fs/promises';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { build } from 'esbuild';
import { root } from './common.mjs';

const dist = join(root, 'dist');

const entries = {
  cli: 'src/cli/launch.ts',
  commands: 'src/cli/main.ts',
  'run-command': 'src/cli/main-run.ts',
  extension: 'src/extension/main.ts',
  'adapter-worker': 'src/debug-adapter/worker.ts',
  'coursework-worker': 'src/coursework/worker.ts',
  disassembler: 'node_modules/iced-x86/iced_x86.js',
};

// It is twice the size of all our own code, and only the disassembly view needs it.
const disassemblerApart = {
  name: 'disassembler-apart',
  setup: ({ onResolve }) =>
    onResolve({ filter: /^iced-x86$/ }, () => ({ path: './disassembler.js', external: true })),
};

const { outputFiles, metafile } = await build({
  absWorkingDir: root,
  entryPoints: Object.fromEntries(
    Object.entries(entries).filter(([, entry]) => existsSync(join(root, entry))),
  ),
  outdir: dist,
  bundle: true,
  platform: 'node',
  target: 'node20',
  format: 'cjs',
  external: ['vscode'],
  plugins: [disassemblerApart],
  supported: { 'dynamic-import': false },
  sourcemap: true,
  logLevel: 'warning',
  metafile: true,
  write: false,
}).catch(() => process.exit(1)); // esbuild has printed why.

// The timeline's script runs in a browser, and is written into each page that uses it.
const page = await build({
  absWorkingDir: root,
  entryPoints: { 'schedule-page': 'src/coursework/page/main.ts' },
  outdir: dist,
  bundle: true,
  target: 'es2022',
  logLevel: 'warning',
  write: false,
}).catch(() => process.exit(1));
outputFiles.push(...page.outputFiles);

// Files are renamed into place, so that a running test or editor never loads half of one.
async function publish(path, write) {
  const scratch = `${path}.${process.pid}`;
  await write(scratch);
  await rename(scratch, path);
}

await mkdir(dist, { recursive: true });
for (const { path, contents } of outputFiles) {
  const mode = path.endsWith('cli.js') ? 0o755 : 0o644;
  await publish(path, (scratch) => writeFile(scratch, contents, { mode }));
}

// The disassembler reads its WebAssembly from beside whichever file holds its JavaScript.
const disassembler = createRequire(import.meta.url).resolve('iced-x86/iced_x86_bg.wasm');
await publish(join(dist, 'iced_x86_bg.wasm'), (scratch) => copyFile(disassembler, scratch));

// The bundled packages' licences ask to be passed on with their code.
const packages = Object.keys(metafile.inputs).flatMap(
  (path) => /.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
);
let notices = '';
for (const folder of [...new Set(packages)].sort()) {
  const licence = (await readdir(join(root, folder))).find((name) => /^licen[cs]e/i.test(name));
  const text = await readFile(join(root, folder, licence), 'utf8');
  notices += `===== ${folder.replace(/.*node_modules\//, '')} =====\n\n${text.trim()}\n\n`;
}
await publish(join(dist, 'THIRD-PARTY-NOTICES.txt'), (scratch) => writeFile(scratch, notices));
