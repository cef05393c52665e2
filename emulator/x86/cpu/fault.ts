export const enum Vector {
  DivideError = 0,
  Debug = 1,
  Breakpoint = 3,
  Overflow = 4,
  BoundRange = 5,
  InvalidOpcode = 6,
  NoFpu = 7,
  DoubleFault = 8,
  InvalidTss = 10,
  NotPresent = 11,
  StackFault = 12,
  GeneralProtection = 13,
  PageFault = 14,
}

/** An exception in the guest. Whatever throws one has changed no register yet. */
export class Fault extends Error {
  vector = Vector.DivideError;
  errorCode = 0;
  address = 0;
}

// One object serves every fault, since capturing a host stack costs more than delivering one.
const shared = new Fault('an exception in the guest');

export function fault(vector: Vector, errorCode = 0, address = 0): Fault {
  shared.vector = vector;
  shared.errorCode = errorCode;
  shared.address = address;
  return shared;
}

export function pushesErrorCode(vector: Vector): boolean {
  return (
    vector === Vector.DoubleFault || (vector >= Vector.InvalidTss && vector <= Vector.PageFault)
  );
}
