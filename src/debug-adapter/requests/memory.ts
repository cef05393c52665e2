import type { DebugProtocol } from '@vscode/debugprotocol';
import { type Address, PAGE_BYTES } from '../../../emulator';
import { formatAddress, readAvailable, wrapAddress } from '../../arch';
import type { AddressSpace } from '../../guest';
import { hex } from '../../symbols';
import { UserError } from '../../user-error';
import type { Arguments } from '../arguments';
import type { Inspection } from '../inspection';
import { parseReference } from '../references';
import type { RequestFamily, Session } from '../session';

/** A longer read is answered in part, which the protocol allows. */
const MAX_READ_BYTES = 4 * 1024 * 1024;

function locate(
  inspection: Inspection,
  args: Arguments,
): { memory: AddressSpace; address: Address } {
  const { guest } = inspection;
  const { address, threadId, program } = parseReference(args.string('memoryReference'));
  const thread = inspection.thread(threadId);
  if (program !== undefined && guest.programOf(thread)?.name !== program) {
    throw new UserError(`That address is in ${program}, which thread ${thread.id} is not running.`);
  }
  return { memory: guest.spaceOf(thread), address: address + args.offset('offset') };
}

export function memoryRequests(session: Session): RequestFamily {
  return {
    capabilities: { supportsReadMemoryRequest: true, supportsWriteMemoryRequest: true },
    handlers: {
      readMemory(args): DebugProtocol.ReadMemoryResponse['body'] {
        const { memory, address } = locate(session.target.inspection, args);
        const { architecture } = session.target.guest;
        const count = Math.min(args.integer('count'), MAX_READ_BYTES);
        const data = readAvailable(memory, address, count);
        let resumes = address + data.length;
        while (resumes < address + count && !memory.read(resumes, 1)) {
          resumes = (Math.floor(resumes / PAGE_BYTES) + 1) * PAGE_BYTES;
        }
        return {
          address: address < 0 ? String(address) : formatAddress(address, architecture),
          data: Buffer.from(data).toString('base64'),
          unreadableBytes: Math.min(resumes - address, count) - data.length,
        };
      },
      writeMemory(args): DebugProtocol.WriteMemoryResponse['body'] {
        const { memory, address } = locate(session.stopped, args);
        const text = args.string('data');
        if (/[^A-Za-z\d+/=]/.test(text)) throw new UserError('"data" must be in base64.');
        const data = Buffer.from(text, 'base64');
        const length = args.boolean('allowPartial')
          ? readAvailable(memory, address, data.length).length
          : data.length;
        if (!memory.write(address, data.subarray(0, length))) {
          const start = wrapAddress(address, session.target.guest.architecture.wordBytes);
          throw new UserError(`Not all of the ${length} bytes at ${hex(start)} are mapped.`);
        }
        if (length > 0) session.target.edited();
        return { bytesWritten: length };
      },
    },
  };
}
