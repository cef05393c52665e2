import type { DebugProtocol } from '@vscode/debugprotocol';
import { hex } from '../../symbols';
import { type CodeSpace, codeSpaceOf } from '../code-space';
import { type Disassembled, Disassembler } from '../../arch/x86/disassembler';
import { parseReference, type Reference } from '../references';
import type { RequestFamily, Session } from '../session';

const MAX_INSTRUCTIONS = 20_000;

export function disassemblyRequests(session: Session): RequestFamily {
  const { client } = session;
  /** Loaded on first use: it brings a WebAssembly memory of its own. */
  let disassembler: Promise<Disassembler> | undefined;
  const prefixes = new Map<string, number>();

  /**
   * VS Code keeps all the rows that it has seen in one list, sorted by address, where each program
   * would overwrite the last. So it is given a number for the program, above the address's 32 bits.
   */
  function prefixOf({ threadId, program }: Reference): number {
    if (!client.isVsCode || (program ?? threadId) === undefined) return 0;
    const key = `${session.rebuilds} ${program ?? `@${threadId}`}`;
    const prefix = prefixes.get(key) ?? prefixes.size + 1;
    prefixes.set(key, prefix);
    return prefix;
  }

  function present(
    { address, bytes, text }: Disassembled,
    { find }: CodeSpace,
    prefix: number,
  ): DebugProtocol.DisassembledInstruction {
    const code = find(address);
    const linked = address + (code?.bias ?? 0);
    const symbol = code?.image.symbols.at(linked);
    const source = code?.image.lines.lineAt(linked);
    return {
      // -1 is how VS Code is told that a row lies outside memory.
      address:
        address < 0 ? '-1' : prefix > 0 ? hex(prefix * 2 ** 32 + address, 12) : hex(address, 8),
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
      async disassemble(args) {
        const count = args.integer('instructionCount', { max: MAX_INSTRUCTIONS });
        const skip = args.offset('instructionOffset', MAX_INSTRUCTIONS);
        disassembler ??= import('iced-x86').then((iced) => new Disassembler(iced.default));
        const loaded = await disassembler;

        const reference = parseReference(args.string('memoryReference'));
        const space = codeSpaceOf(session.target.inspection, reference);
        const origin = reference.address + args.offset('offset');
        const listing = loaded.list(space.memory, space.find, origin, skip, count);
        const prefix = prefixOf(reference);
        return { instructions: listing.map((each) => present(each, space, prefix)) };
      },
    },
  };
}
