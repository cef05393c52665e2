/** Reads the entries of .debug_frame and .eh_frame, which differ only in how they store pointers. */

import type { ByteReader } from '../byte-reader';
import type { Elf } from '../elf/elf';
import { fromBytes, hex, type Range } from '../numbers';
import { takeUnit } from './forms';

/** A common information entry (CIE): what the descriptions of many functions share. */
interface CommonInformation {
  readonly codeFactor: number;
  readonly dataFactor: number;
  readonly returnAddress: number;
  readonly hasAugmentationData: boolean;
  readonly instructions: ByteReader;
  readAddress(data: ByteReader): number;
  readLength(data: ByteReader): number;
}

/** A frame description entry (FDE): the rules for one stretch of code. */
export interface FrameDescription extends Range {
  readonly common: CommonInformation;
  readonly instructions: ByteReader;
}

/** The DW_EH_PE_ codes. The low four bits give the format, and the next three what it is added to. */
const Pointer = { plain: 0, leb: 1, sizeMask: 7, signed: 8, baseMask: 0x70, pcRelative: 0x10 };
const POINTER_SIZES: Partial<Record<number, number>> = { 2: 2, 3: 4, 4: 8 };

function readEncoded(data: ByteReader, encoding: number, addressSize: number): bigint {
  const format = encoding & Pointer.sizeMask;
  const signed = (encoding & Pointer.signed) !== 0;
  if (format === Pointer.leb) return data.bigLeb(signed);
  const size = format === Pointer.plain ? addressSize : POINTER_SIZES[format];
  if (size === undefined) throw data.error(`uses the unknown pointer encoding ${hex(encoding)}`);
  const value = fromBytes(data.take(size));
  return signed ? BigInt.asIntN(8 * size, value) : value;
}

/** The letters of an augmentation say what its data holds. `R` is for the encoding of addresses. */
function addressEncoding(letters: string, data: ByteReader, addressSize: number): number {
  for (const letter of letters) {
    if (letter === 'R') return data.u8();
    // These two are for exceptions: the encoding of a handler table, and a personality routine.
    if (letter === 'L') data.u8();
    if (letter === 'P') readEncoded(data, data.u8(), addressSize);
  }
  return Pointer.plain;
}

function readCommon(
  data: ByteReader,
  addressSize: number,
  sectionAddress: number,
): CommonInformation {
  data.u32(); // This marks a common entry.
  const version = data.u8();
  const augmentation = data.string();
  if (version >= 4) {
    if (data.u8() !== addressSize) throw data.error(`is not for ${8 * addressSize}-bit code`);
    data.u8(); // This is the size of a segment selector, which flat memory does not have.
  }
  const codeFactor = data.uleb();
  const dataFactor = data.sleb();
  const returnAddress = version === 1 ? data.u8() : data.uleb();
  const hasAugmentationData = augmentation.startsWith('z');
  const encoding = hasAugmentationData
    ? addressEncoding(augmentation, data.limit(data.uleb()), addressSize)
    : Pointer.plain;
  const read = (from: ByteReader, base: number): number =>
    Number(
      BigInt.asUintN(8 * addressSize, BigInt(base) + readEncoded(from, encoding, addressSize)),
    );
  const isRelative = (encoding & Pointer.baseMask) === Pointer.pcRelative;
  return {
    codeFactor,
    dataFactor,
    returnAddress,
    hasAugmentationData,
    instructions: data,
    readAddress: (from) => read(from, isRelative ? sectionAddress + from.offset : 0),
    readLength: (from) => read(from, 0),
  };
}

export function readDescriptions(elf: Elf, name: '.debug_frame' | '.eh_frame'): FrameDescription[] {
  const section = elf.open(name);
  const sectionAddress = elf.section(name)?.start ?? 0;
  const isEh = name === '.eh_frame';
  const commons = new Map<number, CommonInformation>();
  const descriptions: FrameDescription[] = [];
  while (!section.atEnd) {
    const data = takeUnit(section);
    if (data.atEnd) continue;
    const here = data.offset;
    // A description points at its common entry here, and a common entry has a mark instead.
    const pointer = data.u32();
    if (pointer === (isEh ? 0 : 0xffffffff)) continue;
    const offset = isEh ? here - pointer : pointer;
    const common =
      commons.get(offset) ??
      readCommon(takeUnit(section.at(offset)), elf.addressSize, sectionAddress);
    commons.set(offset, common);
    const start = common.readAddress(data);
    const end = start + common.readLength(data);
    if (common.hasAugmentationData) data.take(data.uleb());
    descriptions.push({ start, end, common, instructions: data });
  }
  return descriptions;
}
