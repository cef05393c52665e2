import type { DebugProtocol } from '@vscode/debugprotocol';
import { formatAddress } from '../../arch';
import { type CodeSpace, hex, type ListedInstruction, listInstructions } from '../../symbols';
import { codeSpaceOf } from '../code-space';
import { parseReference, type Reference } from '../references';
import type { RequestFamily, Session } from '../session';

const MAX_INSTRUCTIONS = 20_000;
/** The hex digits of the number that `prefixOf` gives. */
const PREFIX_DIGITS = 4;

export function disassemblyRequests(session: Session): RequestFamily {
  const { client } = session;
  const prefixes = new Map<string, number>();

  /**
   * VS Code keeps all the rows that it has seen in one list, sorted by address, where each program
   * would overwrite the last. So it is given a number for the program, above the bits of an address.
   */
  function prefixOf({ threadId, program }: Reference): number {
    if (!client.isVsCode || (program ?? threadId) === undefined) return 0;
    const key = `${session.rebuilds} ${program ?? `@${threadId}`}`;
    const prefix = prefixes.get(key) ?? prefixes.size + 1;
    prefixes.set(key, prefix);
    return prefix;
  }

  function present(
    { address, bytes, text }: ListedInstruction,
    { architecture, find }: CodeSpace,
    prefix: number,
  ): DebugProtocol.DisassembledInstruction {
    const code = find(address);
    const linked = address + (code?.bias ?? 0);
    const symbol = code?.image.symbols.at(linked);
    const source = code?.image.lines.lineAt(linked);
    const { addressLimit, wordBytes } = architecture;
    const shown =
      prefix > 0
        ? hex(prefix * addressLimit + address, PREFIX_DIGITS + 2 * wordBytes)
        : formatAddress(address, architecture);
    return {
      // -1 is how VS Code is told that a row lies outside memory.
      address: address < 0 ? '-1' : shown,
      instructionBytes: Buffer.from(bytes).toString('hex').replace(/..\B/g, '$& '),
      instruction: text ?? '(bad)',
      symbol: symbol?.start === linked ? symbol.name : undefined,
      location: source && client.toSource(source.file),
      line: source && client.toLine(source.line),
      presentationHint: text === undefined ? 'invalid' : undefined,
    };
  }

  return {
    capabilities: { supportsDisassembleRequest: true },
    handlers: {
      disassemble(args) {
        const count = args.integer('instructionCount', { max: MAX_INSTRUCTIONS });
        const skip = args.offset('instructionOffset', MAX_INSTRUCTIONS);
        const reference = parseReference(args.string('memoryReference'));
        const space = codeSpaceOf(session.target.inspection, reference);
        const origin = reference.address + args.offset('offset');
        const listing = listInstructions(space, origin, skip, count);
        const prefix = prefixOf(reference);
        return { instructions: listing.map((each) => present(each, space, prefix)) };
      },
    },
  };
}
