import assert from 'node:assert/strict';
import { prepareSystem, readDisks } from '../../src/build';
import { FAIR_PAGING, SHOWN_BY_QEMU } from '../findings/paging-variants';
import { plantedTree, type Variant } from '../findings/planted';
import { TestGuest } from '../support/guest';
import { withQemu } from '../support/qemu';

/** A timer interrupt can flush QEMU's TLB at any moment, and so hide a mistake now and then. */
const ATTEMPTS = 5;

async function differsInQemu({ edits }: Variant): Promise<boolean> {
  const { boot, fs } = readDisks(await prepareSystem({ tree: plantedTree('-O2', ...edits) }));
  const inQemu = await withQemu({ disks: [boot, fs] }, async (qemu) => {
    const outputs: string[] = [];
    await qemu.waitForPrompt();
    while (outputs.length < ATTEMPTS) outputs.push(await qemu.command('go'));
    return outputs;
  });
  const guest = new TestGuest([boot, fs], { cpus: 1 });
  return inQemu.some((output) => output.replaceAll('\r', '') !== guest.run('go'));
}

describe('a missing TLB flush in QEMU', () => {
  for (const [name, variant] of Object.entries(SHOWN_BY_QEMU))
    it(`shows when ${name}`, async () => assert.ok(await differsInQemu(variant)));

  for (const [name, variant] of Object.entries(FAIR_PAGING))
    it(`does not show when ${name}`, async () => assert.ok(!(await differsInQemu(variant))));
});
