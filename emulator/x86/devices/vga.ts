import { Unsupported } from '../../unsupported';
import type { ByteRegisters, Chip, Clock } from '../../devices/chip';
import { emptySocket, type PortBus } from './port-bus';
import type { TextScreen } from './text-screen';

const enum Port {
  /** Takes an index and a value by turns. */
  Attribute = 0x3c0,
  AttributeRead = 0x3c1,
  MiscellaneousWrite = 0x3c2,
  SequencerIndex = 0x3c4,
  Sequencer = 0x3c5,
  PaletteMask = 0x3c6,
  PaletteReadIndex = 0x3c7,
  PaletteWriteIndex = 0x3c8,
  Palette = 0x3c9,
  MiscellaneousRead = 0x3cc,
  GraphicsIndex = 0x3ce,
  Graphics = 0x3cf,
  Status = 0x3da,
}

/** Where the CRT controller and the status would be in monochrome. Drivers try both places. */
const MONOCHROME_PORTS = [0x3b4, 0x3b5, 0x3ba];

const SEQUENCER_PLANES = 2;
const FONT_PLANE = 0x04;
const GRAPHICS_MISCELLANEOUS = 6;
const ATTRIBUTE_MODE = 0x10;
/** This bit means graphics in both of the mode registers above. */
const GRAPHICS_MODE = 0x01;
const COLOUR_PORTS = 0x01;
/** A bit of the attribute index. A change of mode clears it, and sets it again as its last step. */
const DISPLAY_ON = 0x20;
const PALETTE_BYTES = 256 * 3;
const PALETTE_READING = 3;

const NS_PER_FRAME = 14_285_714;
const NS_PER_RETRACE = 500_000;
const STATUS_IN_RETRACE = 0x09;

/** Red, green and blue for the EGA's 64 colours, whose bits are rgbRGB. The rest are black. */
function textPalette(): Uint8Array {
  const palette = new Uint8Array(PALETTE_BYTES);
  for (let at = 0; at < 64 * 3; at++) {
    const bits = Math.floor(at / 3) >> (2 - (at % 3));
    palette[at] = (bits & 1 ? 0x2a : 0) + (bits & 8 ? 0x15 : 0);
  }
  return palette;
}

function store(registers: Uint8Array, index: number, value: number): void {
  if (index < registers.length) registers[index] = value;
}

/**
 * The VGA's registers, apart from the CRT controller's. They keep what is written, and change
 * nothing on the screen. A write that would make it more than 80 × 25 characters stops the run.
 */
export class Vga implements Chip, ByteRegisters {
  /** As a BIOS leaves them in mode 3. */
  state = {
    miscellaneous: 0x67,
    sequencerIndex: 0,
    sequencer: Uint8Array.of(0x03, 0x00, 0x03, 0x00, 0x02),
    graphicsIndex: 0,
    graphics: Uint8Array.of(0x00, 0x00, 0x00, 0x00, 0x00, 0x10, 0x0e, 0x0f, 0xff),
    attributeIndex: DISPLAY_ON,
    attributeValueNext: false,
    attributes: Uint8Array.of(
      ...[0x00, 0x01, 0x02, 0x03, 0x04, 0x05, 0x14, 0x07, 0x38, 0x39, 0x3a, 0x3b, 0x3c, 0x3d],
      ...[0x3e, 0x3f, 0x0c, 0x00, 0x0f, 0x08, 0x00],
    ),
    paletteMask: 0xff,
    paletteState: 0,
    paletteReadAt: 0,
    paletteWriteAt: 0,
    palette: textPalette(),
  };

  constructor(
    private readonly screen: TextScreen,
    private readonly clock: Clock,
  ) {}

  attachTo(ports: PortBus): void {
    ports.attach(Port.Attribute, 16, this);
    ports.attach(Port.Status, 1, this);
    for (const port of MONOCHROME_PORTS) ports.attach(port, 1, emptySocket);
  }

  read(port: Port): number {
    const { state } = this;
    switch (port) {
      case Port.Attribute:
        return state.attributeIndex;
      case Port.AttributeRead:
        return state.attributes.at(state.attributeIndex & ~DISPLAY_ON) ?? 0;
      case Port.MiscellaneousRead:
        return state.miscellaneous;
      case Port.SequencerIndex:
        return state.sequencerIndex;
      case Port.Sequencer:
        return state.sequencer.at(state.sequencerIndex) ?? 0;
      case Port.GraphicsIndex:
        return state.graphicsIndex;
      case Port.Graphics:
        return state.graphics.at(state.graphicsIndex) ?? 0;
      case Port.PaletteMask:
        return state.paletteMask;
      case Port.PaletteReadIndex:
        return state.paletteState;
      case Port.PaletteWriteIndex:
        return Math.floor(state.paletteWriteAt / 3);
      case Port.Palette: {
        const value = state.palette[state.paletteReadAt];
        state.paletteReadAt = (state.paletteReadAt + 1) % PALETTE_BYTES;
        return value;
      }
      case Port.Status:
        state.attributeValueNext = false;
        return this.clock.now() % NS_PER_FRAME < NS_PER_RETRACE ? STATUS_IN_RETRACE : 0;
      default:
        return 0;
    }
  }

  write(port: Port, value: number): void {
    const { state } = this;
    switch (port) {
      case Port.Attribute:
        return this.writeAttribute(value);
      case Port.MiscellaneousWrite:
        if (!(value & COLOUR_PORTS)) throw new Unsupported("the VGA's monochrome mode");
        state.miscellaneous = value;
        break;
      case Port.SequencerIndex:
        state.sequencerIndex = value & 0x07;
        break;
      case Port.Sequencer:
        if (state.sequencerIndex === SEQUENCER_PLANES && value === FONT_PLANE)
          throw new Unsupported("the VGA's font memory");
        return store(state.sequencer, state.sequencerIndex, value);
      case Port.GraphicsIndex:
        state.graphicsIndex = value & 0x0f;
        break;
      case Port.Graphics:
        if (state.graphicsIndex === GRAPHICS_MISCELLANEOUS) requireTextMode(value);
        return store(state.graphics, state.graphicsIndex, value);
      case Port.PaletteMask:
        state.paletteMask = value;
        break;
      case Port.PaletteReadIndex:
        state.paletteState = PALETTE_READING;
        state.paletteReadAt = value * 3;
        break;
      case Port.PaletteWriteIndex:
        state.paletteState = 0;
        state.paletteWriteAt = value * 3;
        break;
      case Port.Palette:
        state.palette[state.paletteWriteAt] = value & 0x3f;
        state.paletteWriteAt = (state.paletteWriteAt + 1) % PALETTE_BYTES;
        break;
      default:
    }
  }

  private writeAttribute(value: number): void {
    const { state } = this;
    if (state.attributeValueNext) {
      const index = state.attributeIndex & ~DISPLAY_ON;
      if (index === ATTRIBUTE_MODE) requireTextMode(value);
      store(state.attributes, index, value);
    } else {
      // The size is checked only now, or a graphics mode that is half set would look like odd text.
      if (value & DISPLAY_ON) this.screen.requireUsualSize();
      state.attributeIndex = value & 0x3f;
    }
    state.attributeValueNext = !state.attributeValueNext;
  }
}

function requireTextMode(mode: number): void {
  if (mode & GRAPHICS_MODE) throw new Unsupported('a VGA graphics mode');
}
