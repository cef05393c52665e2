import type { Address } from '../../../emulator';
import { argumentOfCall } from '../call-sites';
import { linkageName, type PerCpuVariable } from '../declarations';
import { At, Tag } from '../../formats/dwarf/constants';
import type { Entry, Unit } from '../../formats/dwarf/entries';
import {
  compute,
  locate,
  NOWHERE,
  type EvaluationContext,
  type Location,
} from '../../formats/dwarf/evaluator';
import { expressionAt } from '../../formats/dwarf/lists';
import type { Image } from '../image';
import { type Macro, macrosIn } from '../macros';
import { fromBytes, toBytes } from '../../formats/numbers';
import { localsAt, type Routine } from '../scopes';
import { CODE, UNSIGNED, type Type } from '../types';
import { constantOf, inMemory, type Value } from './value';

/** A point in a program. */
export interface Place {
  readonly image?: Image;
  readonly address: Address;
  readonly routine?: Routine;
}

export interface FrameContext extends EvaluationContext {
  perCpuValue?(variable: PerCpuVariable): Value;
}

/** What a name means. Given a frame's state, it yields the value. */
export type Binding = (frame: FrameContext) => Value;

export interface NamedBinding {
  readonly name: string;
  readonly binding: Binding;
}

type NameKind = 'variable' | 'enum' | 'function' | 'value';

function constantLocation(entry: Entry): Location {
  const attribute = entry.owner(At.constValue).attributes.get(At.constValue);
  switch (attribute?.kind) {
    case 'constant':
      return { kind: 'constant', bytes: toBytes(attribute.value, 8) };
    case 'block':
      return { kind: 'constant', bytes: attribute.value };
    case 'string':
      return { kind: 'constant', bytes: Buffer.from(`${attribute.value}\0`) };
    default:
      return NOWHERE;
  }
}

/** Runs the expression that an attribute has for an address. Undefined if it has none. */
function runAttribute<T>(
  run: (expression: Uint8Array, addressSize: number, context: EvaluationContext) => T,
  entry: Entry,
  name: number,
  address: Address,
  frame: EvaluationContext,
): T | undefined {
  const owner = entry.owner(name);
  const { unit } = owner;
  const expression = expressionAt(owner, name, address);
  const indexedAddress = (index: number): Address => unit.indexedAddress(index);
  return expression && run(expression, unit.addressSize, { ...frame, indexedAddress });
}

/** Adds the address from which the function at a place counts the offsets of its variables. */
function withFrameBase({ image, address }: Place, frame: EvaluationContext): EvaluationContext {
  const frameBase = (): Address | undefined => {
    const outermost = image?.scopes.chainAt(address).at(0);
    const base = outermost && runAttribute(locate, outermost.entry, At.frameBase, address, frame);
    if (base?.kind === 'memory') return base.address;
    const value = base?.kind === 'register' ? frame.register(base.register) : undefined;
    return value === undefined ? undefined : Number(value);
  };
  return { ...frame, frameBase };
}

function locateVariable(place: Place, entry: Entry, frame: EvaluationContext): Location {
  const context = withFrameBase(place, frame);
  return (
    runAttribute(locate, entry, At.location, place.address, context) ?? constantLocation(entry)
  );
}

function computeAt(
  place: Place,
  entry: Entry,
  name: number,
  frame: EvaluationContext,
): bigint | undefined {
  return runAttribute(compute, entry, name, place.address, withFrameBase(place, frame));
}

/** A bound of a variable-length array: an expression, or a variable that the compiler made up. */
function boundAt(
  place: Place,
  range: Entry,
  name: number,
  frame: EvaluationContext,
): bigint | undefined {
  const variable = range.reference(name);
  if (!variable) return computeAt(place, range, name, frame);
  const { addressSize } = range.unit;
  const location = locateVariable(place, variable, frame);
  if (location.kind === 'memory') return frame.read(location.address, addressSize);
  if (location.kind === 'register') return frame.register(location.register);
  return location.kind === 'constant'
    ? fromBytes(location.bytes.subarray(0, addressSize))
    : undefined;
}

/** What a caller, which is within its call, passed in a register to the function at `callee`. */
export function valuePassed(
  caller: Place,
  callee: Address,
  register: number,
  frame: EvaluationContext,
): bigint | undefined {
  const argument =
    caller.image && argumentOfCall(caller.image, caller.address + 1, callee, register);
  const name = argument?.has(At.callValue) ? At.callValue : At.gnuCallValue;
  return argument && computeAt(caller, argument, name, frame);
}

/**
 * The names that can be used at one place in a program. It does not depend on the machine's state,
 * so one can serve for every hit of a breakpoint.
 */
export class Names {
  private readonly images: Image[];
  private readonly unit?: Unit;
  private readonly known = new Map<string, Binding | undefined>();
  private localEntries?: Entry[];
  private fileMacros?: Map<string, Macro>;

  /** What the place's own program lacks is looked for in `others`. */
  constructor(
    private readonly place: Place,
    others: readonly Image[],
  ) {
    this.images = [...new Set([...(place.image ? [place.image] : []), ...others])];
    this.unit = place.routine?.entry.owner(At.name).unit;
  }

  get parameters(): NamedBinding[] {
    return this.named(this.inScope.filter(({ tag }) => tag === Tag.formalParameter));
  }

  get locals(): NamedBinding[] {
    return this.named(this.inScope.filter(({ tag }) => tag === Tag.variable));
  }

  /** The global variables of the place's own program. */
  get globals(): NamedBinding[] {
    const [image] = this.images;
    return (image?.declarations.variableNames ?? []).sort().flatMap((name) => {
      const binding = this.findVariable(image, name);
      return binding ? [{ name, binding }] : [];
    });
  }

  /** All that an expression can name, but for the linker's symbols and the file's own macros. */
  get all(): { name: string; kind: NameKind }[] {
    const as = (kind: NameKind, names: Iterable<string>): { name: string; kind: NameKind }[] =>
      Array.from(names, (name) => ({ name, kind }));
    const nameOf = ({ name }: { name: string }): string => name;
    return [
      ...as('variable', this.named(this.inScope).map(nameOf)),
      ...this.images.flatMap(({ declarations, scopes, macros }) => [
        ...as('variable', declarations.variableNames),
        ...as('enum', declarations.enumeratorNames),
        ...as('function', scopes.routines.map(nameOf)),
        ...as('value', macros.keys()),
      ]),
    ];
  }

  find(name: string): Binding | undefined {
    if (!this.known.has(name)) {
      const local = this.named(this.inScope.filter((entry) => entry.name === name)).at(0);
      let binding = local?.binding;
      for (const image of this.images) binding ??= this.findGlobal(image, name);
      this.known.set(name, binding);
    }
    return this.known.get(name);
  }

  type(name: string): Type | undefined {
    let type: Type | undefined;
    for (const image of this.images) type ??= image.declarations.type(name, this.unit);
    return type;
  }

  /** One of the function's own file, or else of a header. */
  macro(name: string): Macro | undefined {
    const file = this.place.routine?.declaration?.file;
    let macro = (this.fileMacros ??= macrosIn(file ? [file] : [])).get(name);
    for (const image of this.images) macro ??= image.macros.get(name);
    return macro;
  }

  private get inScope(): Entry[] {
    const { routine, address } = this.place;
    return (this.localEntries ??= routine ? localsAt(routine, address) : []);
  }

  private named(entries: Entry[]): NamedBinding[] {
    const { image } = this.place;
    if (!image) return [];
    return entries.map((entry) => ({ name: entry.name ?? '?', binding: this.bind(image, entry) }));
  }

  private findVariable(image: Image, name: string): Binding | undefined {
    const { declarations, symbols } = image;
    const defined = declarations.variable(name, this.unit);
    if (defined) return this.bind(image, defined);
    const declared = declarations.extern(name, this.unit);
    if (!declared) return undefined;
    const variable = declarations.asPerCpu(declared);
    if (variable) {
      return (frame) => frame.perCpuValue?.(variable) ?? { type: variable.type, location: NOWHERE };
    }
    const symbol = symbols.named(linkageName(declared));
    return symbol && (() => inMemory(declarations.types.typeOf(declared), symbol.address));
  }

  private findGlobal(image: Image, name: string): Binding | undefined {
    const { declarations, scopes, symbols } = image;
    const variable = this.findVariable(image, name);
    if (variable) return variable;
    const enumeration = declarations.enumWith(name, this.unit);
    if (enumeration) return () => constantOf(enumeration, enumeration.enumerators.get(name) ?? 0);
    const routine = scopes.routines.find((each) => each.name === name && !each.caller);
    if (routine) return () => inMemory(declarations.types.read(routine.entry), routine.start);
    const symbol = symbols.named(name);
    return (
      symbol && (() => inMemory(image.hasCodeAt(symbol.address) ? CODE : UNSIGNED, symbol.address))
    );
  }

  private bind(image: Image, entry: Entry): Binding {
    const { types } = image.declarations;
    return (frame) => ({
      type: types.typeOf(entry, 0, (range, name) => boundAt(this.place, range, name, frame)),
      location: locateVariable(this.place, entry, frame),
    });
  }
}
