import type { InputDevice } from '../../emulator/machine';
import { scanCodesOf, splitKeys } from '../../src/console';
import type { TestGuest } from '../support/guest';

/** Hands a device all the keys at once, without the care that the product's typist takes. */
export function sendKeys(guest: TestGuest, device: InputDevice, keys: string): void {
  const bytes =
    device === 'serial'
      ? [...Buffer.from(keys, 'latin1')]
      : splitKeys(keys).flatMap((key) => scanCodesOf(key) ?? []);
  guest.machine.input.send(device, bytes);
}

/** Sends keys, and runs until the guest has done all that they led to. */
export function press(guest: TestGuest, device: InputDevice, keys: string): void {
  const { machine } = guest;
  sendKeys(guest, device, keys);
  // A run that is limited by time stops at a tick, when the machine is never idle.
  let done = false;
  const unsubscribe = machine.hooks.onRound(() => {
    done = machine.idle && machine.input.pending(device) === 0;
    if (done) machine.requestStop();
  });
  guest.runUntil(() => done, 'the keys to be dealt with');
  unsubscribe();
}
