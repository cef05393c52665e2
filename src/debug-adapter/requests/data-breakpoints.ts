import type { DebugProtocol } from '@vscode/debugprotocol';
import { wrapAddress } from '../../arch';
import { CHAR, decay, inMemory, numberOf } from '../../symbols';
import { UserError } from '../../user-error';
import type { Arguments } from '../arguments';
import { describeWatched, type Watched } from '../breakpoints/data-breakpoint';
import { type BreakpointSpec, readConditions } from '../breakpoints/spec';
import { valueNamed } from '../named-value';
import type { RequestFamily, Session } from '../session';

const ACCESS_TYPES: DebugProtocol.DataBreakpointAccessType[] = ['write', 'read', 'readWrite'];

export function dataBreakpointRequests(session: Session): RequestFamily {
  const { breakpoints } = session;

  function find(args: Arguments, name: string): Watched {
    const { target } = session;
    const { scope, label, value: named } = valueNamed(target.inspection, args, name);
    let value = named;
    if (args.boolean('asAddress')) {
      const length = args.integer('bytes', { fallback: scope.wordBytes });
      const address = Number(numberOf(decay(value, scope), scope));
      value = inMemory(
        { kind: 'array', element: CHAR, length },
        wrapAddress(address, scope.wordBytes),
      );
    }
    return describeWatched(target, scope, label, value);
  }

  return {
    capabilities: { supportsDataBreakpoints: true, supportsDataBreakpointBytes: true },
    handlers: {
      dataBreakpointInfo(args): DebugProtocol.DataBreakpointInfoResponse['body'] {
        const name = args.string('name');
        try {
          const watched = find(args, name);
          const { label, address, length, threadId, cfa, space } = watched;
          const dataId = [label, address, length, threadId, cfa, space].join('|');
          breakpoints.watchable.set(dataId, watched);
          return { dataId, description: label, accessTypes: ACCESS_TYPES, canPersist: false };
        } catch (error) {
          if (!(error instanceof UserError)) throw error;
          return { dataId: null, description: error.message };
        }
      },
      setDataBreakpoints(args) {
        const specs = args.objects('breakpoints').map((each): BreakpointSpec => {
          const type = each.oneOf('accessType', ACCESS_TYPES, 'write');
          const access = type === 'readWrite' ? 'any' : type;
          return { kind: 'data', dataId: each.string('dataId'), access, ...readConditions(each) };
        });
        return { breakpoints: breakpoints.replace('data', specs) };
      },
    },
  };
}
