import { UserError } from '../user-error';

/** Far more breakpoints than anyone sets. */
const MAX_LIST_LENGTH = 10_000;

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** A request's arguments, checked as they are read. Null counts as absent. */
export class Arguments {
  readonly raw: Readonly<Record<string, unknown>>;

  constructor(
    raw: unknown,
    private readonly path = 'arguments',
  ) {
    const given = raw ?? {};
    if (!isObject(given)) throw new UserError(`"${path}" must be an object.`);
    this.raw = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== null));
  }

  has(name: string): boolean {
    return this.raw[name] !== undefined;
  }

  string(name: string, fallback?: string): string {
    const value = this.raw[name] ?? fallback;
    return typeof value === 'string' ? value : this.refuse(name, 'a string');
  }

  /** Undefined also for a string of blanks. */
  optionalString(name: string): string | undefined {
    return this.string(name, '').trim() === '' ? undefined : this.string(name);
  }

  boolean(name: string, fallback = false): boolean {
    const value = this.raw[name] ?? fallback;
    return typeof value === 'boolean' ? value : this.refuse(name, 'true or false');
  }

  integer(name: string, { fallback, min = 0, max = 2 ** 32 }: IntegerRule = {}): number {
    const value = this.raw[name] ?? fallback;
    const valid = Number.isInteger(value) && Number(value) >= min && Number(value) <= max;
    return valid ? Number(value) : this.refuse(name, `a whole number from ${min} to ${max}`);
  }

  /** A distance in either direction. Default 0. */
  offset(name: string, limit = 2 ** 32): number {
    return this.integer(name, { fallback: 0, min: -limit, max: limit });
  }

  oneOf<T extends string>(name: string, choices: readonly T[], fallback: T): T {
    const choice = choices.find((each) => each === (this.raw[name] ?? fallback));
    return choice ?? this.refuse(name, `one of ${choices.join(', ')}`);
  }

  object(name: string): Arguments {
    return new Arguments(this.raw[name], name);
  }

  /** Default empty. */
  list(name: string): readonly unknown[] {
    const value = this.raw[name] ?? [];
    if (Array.isArray(value) && value.length <= MAX_LIST_LENGTH) return value;
    return this.refuse(name, `a list of at most ${MAX_LIST_LENGTH} items`);
  }

  objects(name: string): Arguments[] {
    return this.list(name).map((item, index) => new Arguments(item, `${name}[${index}]`));
  }

  strings(name: string): string[] {
    const list = this.list(name);
    const strings = list.filter((item) => typeof item === 'string');
    return strings.length === list.length ? strings : this.refuse(name, 'a list of strings');
  }

  private refuse(name: string, expected: string): never {
    const full = this.path === 'arguments' ? name : `${this.path}.${name}`;
    const seen = this.has(name)
      ? `not ${JSON.stringify(this.raw[name]).slice(0, 60)}`
      : 'but is missing';
    throw new UserError(`"${full}" must be ${expected}, ${seen}.`);
  }
}

interface IntegerRule {
  readonly fallback?: number;
  readonly min?: number;
  readonly max?: number;
}
