/**
 * The BIOS offers no services. Each real-mode vector leads to a stub, so that a call can be named.
 */

import { Unsupported } from '../unsupported';

/** A stub that is reached by a far jump, as from a handler of the guest's, reports to this port. */
export const BIOS_CALL_PORT = 0xe2;
export const BOOT_FAILURE_VECTOR = 0x18;

const FIRST_STUB = 0xf000_e000;
const STUB_BYTES = 4;
const FIRST_SERVICE_VECTOR = 0x10;

const SERVICES = new Map([
  [0x10, 'video'],
  [0x13, 'disk'],
  [0x14, 'serial port'],
  [0x15, 'system'],
  [0x16, 'keyboard'],
  [0x1a, 'clock'],
]);

/** The segment and offset of a vector's stub, as the interrupt table holds them. */
export function biosHandler(vector: number): number {
  return (FIRST_STUB + vector * STUB_BYTES) | 0;
}

/** `mov $vector, %al; out %ax, $BIOS_CALL_PORT` */
export function biosStub(vector: number): number[] {
  return [0xb0, vector, 0xe7, BIOS_CALL_PORT];
}

function describeCall(vector: number, ah: number): string {
  if (vector === BOOT_FAILURE_VECTOR) {
    return 'booting from a disk whose first sector does not end in the signature 0x55 0xaa';
  }
  if (vector < FIRST_SERVICE_VECTOR) return `the BIOS's handler for real-mode interrupt ${vector}`;
  const service = SERVICES.get(vector);
  const call = `int 0x${vector.toString(16)} with ah=0x${ah.toString(16)}`;
  return `a BIOS ${service ? `${service} ` : ''}call (${call})`;
}

export function missingBiosCall(vector: number, ah: number): Unsupported {
  return new Unsupported(describeCall(vector, ah));
}
