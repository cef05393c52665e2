import type { Address } from '../../../emulator';
import { linesWithCode } from '../../symbols';
import type { Arguments } from '../arguments';
import { imagesWith } from '../breakpoints/code-places';
import { type BreakpointSpec, readConditions } from '../breakpoints/spec';
import { parseReference } from '../references';
import type { RequestFamily, Session } from '../session';

export function breakpointRequests(session: Session): RequestFamily {
  const { client, breakpoints } = session;
  session.onBoot((target) => breakpoints.attach(target));
  const pathOf = (args: Arguments): string => client.fromPath(args.object('source').string('path'));

  /** Clients send all instruction breakpoints each time. Each stays with the program it was set in. */
  let instructions = new Map<string, { address: Address; program?: string }>();

  function locateInstruction(
    reference: string,
    offset: number,
  ): { address: Address; program?: string } {
    const { threadId, program, address: base } = parseReference(reference);
    const address = base + offset;
    if (program !== undefined || !session.current) return { address, program };
    const { inspection, guest } = session.target;
    const running = guest.programOf(inspection.thread(threadId));
    return { address, program: running?.hasCodeAt(address) ? running.name : undefined };
  }

  async function replace(group: string, specs: BreakpointSpec[]): Promise<object> {
    if (!session.current) await session.booting;
    return { breakpoints: breakpoints.replace(group, specs) };
  }

  return {
    capabilities: {
      supportsConditionalBreakpoints: true,
      supportsHitConditionalBreakpoints: true,
      supportsLogPoints: true,
      supportsFunctionBreakpoints: true,
      supportsInstructionBreakpoints: true,
      supportsBreakpointLocationsRequest: true,
    },
    handlers: {
      setBreakpoints(args) {
        const path = pathOf(args);
        const specs = args.objects('breakpoints').map((each): BreakpointSpec => {
          const line = client.fromLine(each.integer('line'));
          return { kind: 'line', path, line, ...readConditions(each) };
        });
        return replace(`file ${path}`, specs);
      },
      setFunctionBreakpoints(args) {
        const specs = args.objects('breakpoints').map((each): BreakpointSpec => ({
          kind: 'function',
          name: each.string('name'),
          ...readConditions(each),
        }));
        return replace('functions', specs);
      },
      setInstructionBreakpoints(args) {
        const located: typeof instructions = new Map();
        const specs = args.objects('breakpoints').map((each): BreakpointSpec => {
          const [reference, offset] = [each.string('instructionReference'), each.offset('offset')];
          const key = `${reference}+${offset}`;
          const place = instructions.get(key) ?? locateInstruction(reference, offset);
          located.set(key, place);
          return { kind: 'instruction', ...place, ...readConditions(each) };
        });
        instructions = located;
        return replace('instructions', specs);
      },
      breakpointLocations(args) {
        const first = args.integer('line');
        const last = args.integer('endLine', { fallback: first });
        const lines = (session.current ? imagesWith(session.current, pathOf(args)) : [])
          .flatMap(({ image, file }) => linesWithCode(image, file))
          .map((line) => client.toLine(line))
          .filter((line) => line >= first && line <= last);
        return { breakpoints: [...new Set(lines)].sort((a, b) => a - b).map((line) => ({ line })) };
      },
    },
  };
}
