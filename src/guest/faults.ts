import { type Address, type Cpu, PAGE_BYTES } from '../../emulator';
import type { CpuException, PageFault } from '../arch';
import { hex } from '../symbols';
import type { Guest } from './guest';

export interface GuestException extends CpuException {
  /** The address that a page fault was about. */
  readonly address?: Address;
}

function describeAddress(
  guest: Guest,
  cpu: Cpu,
  address: Address,
  { user, mapped }: CpuException & PageFault,
): string {
  if (user && mapped && !cpu.walkPageTable(address).user) {
    return guest.symbols.isKernelAddress(address)
      ? 'which belongs to the kernel'
      : 'in the guard page below its stack: the stack has overflowed, ' +
          'by deep recursion or large local variables';
  }
  if (mapped) return 'which is read-only';
  if (address < PAGE_BYTES) return 'which is not mapped: probably a null pointer';
  const size = guest.threadOn(cpu).process?.size;
  if (user && size !== undefined && address >= size) {
    return `beyond the end of its memory at ${hex(size)}`;
  }
  return 'which is not mapped';
}

function describePageFault(guest: Guest, cpu: Cpu, fault: GuestException & PageFault): string {
  const { address, pc, user, write } = fault;
  if (user && pc === guest.port.returnAddressOfMain) {
    return (
      `main returned without calling exit(), to ${hex(pc)}. ` +
      'An xv6 program must end by calling exit()'
    );
  }
  if (address === undefined) return 'it used an address that it may not';
  const action = write ? 'wrote to' : address === pc ? 'jumped to' : 'read from';
  const hint =
    action === 'jumped to' ? '. A function pointer or a return address has been overwritten' : '';
  return `it ${action} ${hex(address)}, ${describeAddress(guest, cpu, address, fault)}${hint}`;
}

/** As in "page fault (trap 14): it read from 0x0, which is not mapped". It has no full stop. */
export function describeException(guest: Guest, cpu: Cpu, exception: GuestException): string {
  const { architecture, port } = guest;
  const pageFault = architecture.asPageFault(exception);
  const cause = pageFault
    ? describePageFault(guest, cpu, { ...exception, ...pageFault })
    : architecture.explainException(exception, guest.spaceOn(cpu));
  const { vector } = exception;
  return `${port.trapName(vector)} (trap ${vector})${cause ? `: ${cause}` : ''}`;
}
