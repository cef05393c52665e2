import { Unsupported } from '../../unsupported';
import {
  dequeue,
  emptyQueue,
  enqueue,
  enqueueUnlessFull,
  queueLength,
} from '../../devices/byte-queue';
import { type ByteRegisters, type Chip, hex, type IrqLine } from '../../devices/chip';

export const KEYBOARD_DATA_PORT = 0x60;
export const KEYBOARD_COMMAND_PORT = 0x64;
/** The "fast A20" port, which drives the same gate as the controller's output port. */
export const SYSTEM_CONTROL_PORT = 0x92;

const enum Command {
  None = 0,
  ReadConfiguration = 0x20,
  WriteConfiguration = 0x60,
  DisableMouse = 0xa7,
  EnableMouse = 0xa8,
  TestMousePort = 0xa9,
  SelfTest = 0xaa,
  TestKeyboardPort = 0xab,
  DisableKeyboard = 0xad,
  EnableKeyboard = 0xae,
  ReadOutputPort = 0xd0,
  WriteOutputPort = 0xd1,
  WriteToMouse = 0xd4,
  CloseA20 = 0xdd,
  OpenA20 = 0xdf,
  PulseReset = 0xfe,
  PulseNothing = 0xff,
}

const enum KeyboardCommand {
  None = 0,
  SetLights = 0xed,
  Echo = 0xee,
  ScanCodeSet = 0xf0,
  Identify = 0xf2,
  SetRepeatRate = 0xf3,
  Enable = 0xf4,
  Disable = 0xf5,
  SetDefaults = 0xf6,
  Reset = 0xff,
}

const ACKNOWLEDGE = 0xfa;
const RESEND = 0xfe;
const STATUS_OUTPUT_FULL = 0x01;
/** The self-test has passed, and the key lock is open. */
const STATUS_ALWAYS = 0x14;
const CONFIG_INTERRUPT = 0x01;
const CONFIG_KEYBOARD_OFF = 0x10;
const CONFIG_MOUSE_OFF = 0x20;
/** Interrupts on, self-test passed, no mouse, translation to scan code set 1. */
const CONFIG_AFTER_FIRMWARE = 0x65;
const A20_BIT = 0x02;

function restart(): Unsupported {
  return new Unsupported('restarting the machine');
}

/** The PS/2 controller and its keyboard, which keeps every key until the guest has read it. */
export class Keyboard8042 implements Chip, ByteRegisters {
  state = {
    keys: emptyQueue(),
    /** Answers to commands, which overtake keys. */
    replies: emptyQueue(),
    lastRead: 0,
    configuration: CONFIG_AFTER_FIRMWARE,
    /** Commands that await their argument on the data port. */
    command: Command.None,
    keyboardCommand: KeyboardCommand.None,
    scanning: true,
    a20: false,
  };

  constructor(
    private readonly irq: IrqLine,
    private readonly setGate: (open: boolean) => void,
  ) {}

  get pending(): number {
    return queueLength(this.state.keys);
  }

  receive(bytes: readonly number[]): void {
    enqueue(this.state.keys, bytes);
    this.updateIrq();
  }

  /** A request that was raised while the line was masked has been lost, so it is raised again. */
  irqUnmasked(): void {
    this.irq(false);
    this.updateIrq();
  }

  read(port: number): number {
    const { state } = this;
    if (port === SYSTEM_CONTROL_PORT) return state.a20 ? A20_BIT : 0;
    if (port === KEYBOARD_COMMAND_PORT)
      return STATUS_ALWAYS | (this.outputFull ? STATUS_OUTPUT_FULL : 0);
    if (this.outputFull) {
      state.lastRead = dequeue(state.replies) ?? dequeue(state.keys) ?? 0;
      this.irq(false);
      this.updateIrq();
    }
    return state.lastRead;
  }

  write(port: number, value: number): void {
    if (port === KEYBOARD_COMMAND_PORT) this.execute(value);
    else if (port === KEYBOARD_DATA_PORT) this.writeData(value);
    else if (value & 1) throw restart();
    else this.setA20((value & A20_BIT) !== 0);
    this.updateIrq();
  }

  private get outputFull(): boolean {
    const { replies, scanning, configuration } = this.state;
    if (queueLength(replies) > 0) return true;
    return scanning && !(configuration & CONFIG_KEYBOARD_OFF) && this.pending > 0;
  }

  private execute(command: Command): void {
    const { state } = this;
    switch (command) {
      case Command.WriteConfiguration:
      case Command.WriteOutputPort:
        state.command = command;
        return;
      case Command.ReadConfiguration:
        return this.reply(state.configuration);
      case Command.ReadOutputPort:
        return this.reply(0xcd | (state.a20 ? A20_BIT : 0));
      case Command.SelfTest:
        return this.reply(0x55);
      case Command.TestKeyboardPort:
        return this.reply(0);
      case Command.DisableMouse:
        state.configuration |= CONFIG_MOUSE_OFF;
        return;
      case Command.DisableKeyboard:
        state.configuration |= CONFIG_KEYBOARD_OFF;
        return;
      case Command.EnableKeyboard:
        state.configuration &= ~CONFIG_KEYBOARD_OFF;
        return;
      case Command.CloseA20:
      case Command.OpenA20:
        return this.setA20(command === Command.OpenA20);
      case Command.PulseNothing:
        return;
      case Command.PulseReset:
        throw restart();
      case Command.EnableMouse:
      case Command.TestMousePort:
      case Command.WriteToMouse:
        throw new Unsupported('a PS/2 mouse');
      default:
        throw new Unsupported(`keyboard controller command ${hex(command)}`);
    }
  }

  private writeData(value: number): void {
    const { state } = this;
    if (state.command === Command.WriteConfiguration) state.configuration = value;
    else if (state.command !== Command.WriteOutputPort) this.tellKeyboard(value);
    else if (value & 1) this.setA20((value & A20_BIT) !== 0);
    else throw restart();
    state.command = Command.None;
  }

  private tellKeyboard(byte: KeyboardCommand): void {
    const { state } = this;
    if (state.keyboardCommand !== KeyboardCommand.None) {
      state.keyboardCommand = KeyboardCommand.None;
      return this.reply(ACKNOWLEDGE);
    }
    switch (byte) {
      case KeyboardCommand.SetLights:
      case KeyboardCommand.SetRepeatRate:
        state.keyboardCommand = byte;
        return this.reply(ACKNOWLEDGE);
      case KeyboardCommand.Echo:
        return this.reply(byte);
      case KeyboardCommand.Identify:
        return this.reply(ACKNOWLEDGE, 0xab, 0x41);
      case KeyboardCommand.Enable:
      case KeyboardCommand.Disable:
      case KeyboardCommand.SetDefaults:
        state.scanning = byte !== KeyboardCommand.Disable;
        return this.reply(ACKNOWLEDGE);
      case KeyboardCommand.Reset:
        state.scanning = true;
        return this.reply(ACKNOWLEDGE, 0xaa);
      case KeyboardCommand.ScanCodeSet:
        throw new Unsupported("changing the keyboard's scan code set");
      default:
        return this.reply(RESEND);
    }
  }

  private reply(...bytes: number[]): void {
    enqueueUnlessFull(this.state.replies, bytes);
  }

  private setA20(open: boolean): void {
    if (open === this.state.a20) return;
    this.state.a20 = open;
    this.setGate(open);
  }

  private updateIrq(): void {
    this.irq(this.outputFull && (this.state.configuration & CONFIG_INTERRUPT) !== 0);
  }
}
