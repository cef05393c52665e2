import type { DebugProtocol } from '@vscode/debugprotocol';
import { hex } from '../../symbols';
import { type CodeSpace, codeSpaceOf } from '../code-space';
import { type Disassembled, Disassembler } from '../disassembler';
import { parseReference } from '../references';
import type { RequestFamily, Session } from '../session';

const MAX_INSTRUCTIONS = 20_000;

export function disassemblyRequests(session: Session): RequestFamily {
  const { client } = session;
  /** Loaded on first use: it brings a WebAssembly memory of its own. */
  let disassembler: Promise<Disassembler> | undefined;

  function present(
    { address, bytes, text }: Disassembled,
    { find }: CodeSpace,
  ): DebugProtocol.DisassembledInstruction {
    const code = find(address);
    const linked = address + (code?.bias ?? 0);
    const symbol = code?.image.symbols.at(linked);
    const source = code?.image.lines.lineAt(linked);
    return {
      // -1 is how VS Code is told that a row lies outside memory.
      address: address < 0 ? '-1' : hex(address, 8),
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
        return { instructions: listing.map((instruction) => present(instruction, space)) };
      },
    },
  };
}
