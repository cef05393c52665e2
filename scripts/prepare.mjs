// npm runs this in its clone when it installs from a git URL, and after any install in a checkout.
import { cpSync, existsSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './common.mjs';

/**
 * To prepare a clone, npm runs itself there and wrongly passes --global on. That inner run installs
 * no dependency, and replaces the folder that the outer one is filling with a link to the clone,
 * which is about to be deleted. So put the folder back, with the toolchain that it held.
 */
function undoGlobalLink({ npm_config_global_prefix: prefix, npm_package_name: name }) {
  const folder = join(prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules', name);
  if (!existsSync(folder) || realpathSync(folder) !== realpathSync(root)) return;
  unlinkSync(folder);
  mkdirSync(folder);
  const toolchain = 'node_modules/@zigc';
  if (existsSync(join(root, toolchain))) {
    cpSync(join(root, toolchain), join(folder, toolchain), { recursive: true });
  }
}

await import('./install.mjs');
await import('./bundle.mjs');
const { env } = process;
if (env._PACOTE_NO_PREPARE_ && env.npm_config_global === 'true') undoGlobalLink(env);
