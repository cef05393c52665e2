import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { bundledTree } from './package-root';
import { planBuild } from './plan';
import { prepareSystem } from './prepare';
import { readyMadeFolder, sealReadyMade } from './ready-made';
import { writeSystemFolder } from './system-folder';

export async function makeReadyMade(folder = readyMadeFolder()): Promise<void> {
  const tree = bundledTree();
  const { facts, sources } = planBuild(tree, { tree });
  rmSync(folder, { recursive: true, force: true });
  for (const schedFlag of facts.policies) {
    const system = await prepareSystem({ tree, schedFlag });
    writeSystemFolder(join(folder, schedFlag), {
      ...system,
      tree: undefined,
      adjustments: [],
      diagnostics: [],
    });
  }
  sealReadyMade(folder, sources);
}
