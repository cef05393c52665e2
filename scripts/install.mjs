// Installs the dependencies unless they are there, so that a fresh clone needs no step before.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { npm, root } from './common.mjs';

const readJson = (...path) => JSON.parse(readFileSync(join(root, ...path), 'utf8'));

const { packages } = readJson('package-lock.json');
// npm writes this file last, so it is absent after an install that was cut short.
const record = 'node_modules/.package-lock.json';
const installed = existsSync(join(root, record)) ? readJson(record).packages : {};
const isComplete = Object.entries(packages).every(
  ([path, { version, optional }]) => !path || optional || installed[path]?.version === version,
);
if (!isComplete) {
  console.error('Installing dependencies.');
  // The npm that runs us may have been told to install elsewhere.
  const here = ['--no-global', '--location=project', '--prefix', root];
  npm(['ci', ...here, '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']);
}
