import type { DebugProtocol } from '@vscode/debugprotocol';
import type { Address } from '../../emulator';
import type { FrameScope } from '../guest';
import {
  bytesOf,
  decodeNumber,
  dereference,
  elementValue,
  type Format,
  formatValue,
  isRecord,
  membersOf,
  memberValue,
  resolve,
  sizeOf,
  typeName,
  type Value,
} from '../symbols';
import { UserError } from '../user-error';
import { type Child, type Container, listOf } from './containers';
import type { Inspection } from './inspection';
import { dataReference } from './references';

/** Far along a list, or round a cycle, a row's expression would be too long to evaluate. */
const MAX_PATH_LENGTH = 500;

/** As the left side of `.`, `->` or `[`. */
function operand(expression: string): string {
  return /^[\w$]+(\.\w+|->\w+|\[\w+\])*$/.test(expression) ? expression : `(${expression})`;
}

/** Where a pointer points, unless it is null or cannot be read. */
function pointee(value: Value, scope: FrameScope): Address | undefined {
  try {
    const bytes = bytesOf(value, scope);
    return (bytes && Number(decodeNumber(value, bytes))) || undefined;
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}

function containerOf(
  scope: FrameScope,
  value: Value,
  expression: string | undefined,
  separator = '.',
): Container | undefined {
  const type = resolve(value.type);
  const extend = (suffix: string): string | undefined =>
    expression && expression.length < MAX_PATH_LENGTH ? operand(expression) + suffix : undefined;
  if (['nowhere', 'null'].includes(value.location.kind)) return undefined;
  if (isRecord(type) && type.members?.length) {
    return listOf(
      scope,
      membersOf(type).map((member) => ({
        name: member.name,
        expression: extend(separator + member.name),
        value: () => memberValue(value, member, scope),
      })),
    );
  }
  if (type.kind === 'array' && type.length && sizeOf(type) > 0) {
    const child = (index: number): Child => ({
      name: `[${index}]`,
      expression: extend(`[${index}]`),
      value: () => elementValue(value, type.element, index, scope),
    });
    return { scope, count: Math.min(type.length, 0x7fffffff), indexed: true, child };
  }
  if (type.kind !== 'pointer' || pointee(value, scope) === undefined) return undefined;
  const target = resolve(type.target);
  if (isRecord(target)) return containerOf(scope, dereference(value, scope), expression, '->');
  if (target.kind === 'void' || target.kind === 'function') return undefined;
  const starred = expression && `*${operand(expression)}`;
  return listOf(scope, [
    { name: starred ?? '*', expression: starred, value: () => dereference(value, scope) },
  ]);
}

/** The address that the memory view opens at: what a pointer points to, or else the value's own. */
function addressToView(value: Value, scope: FrameScope): Address | undefined {
  const type = resolve(value.type);
  const points = type.kind === 'pointer' || (type.kind === 'integer' && type.style === 'address');
  if (points) return pointee(value, scope);
  return value.location.kind === 'memory' ? value.location.address : undefined;
}

/** A row for the client. Its children are only worked out when it is opened. */
export function present(
  inspection: Inspection,
  scope: FrameScope,
  child: Child,
  requested?: Format,
): DebugProtocol.Variable {
  const { name, expression } = child;
  const format = child.format ?? requested;
  let value: Value;
  try {
    value = child.value();
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return { name, value: `<${error.message.replace(/\.$/, '')}>`, variablesReference: 0 };
  }
  const container = containerOf(scope, value, expression);
  const address = addressToView(value, scope);
  const readOnly = value.location.kind !== 'memory' && value.location.kind !== 'register';
  return {
    name,
    value: formatValue(value, scope, format),
    type: typeName(value.type),
    evaluateName: expression,
    variablesReference: container
      ? inspection.containers.add({ ...container, format: child.format })
      : 0,
    indexedVariables: container?.indexed ? container.count : undefined,
    memoryReference:
      address === undefined ? undefined : dataReference(scope.guest, scope.thread, address),
    presentationHint: readOnly ? { attributes: ['readOnly'] } : undefined,
  };
}
