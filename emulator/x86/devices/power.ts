import type { Chip } from '../../devices/chip';
import type { PortBus } from './port-bus';

/** Where QEMU, older QEMU and Bochs, and VirtualBox have ACPI's PM1a control register. */
const ACPI_CONTROL_PORTS = [0x604, 0xb004, 0x4004];
const ACPI_SLEEP_ENABLE = 0x2000;
/** The usual places of QEMU's `isa-debug-exit` device. */
const DEBUG_EXIT_PORTS = [0xf4, 0x501];
const BOCHS_SHUTDOWN_PORT = 0x8900;
const BOCHS_SHUTDOWN_WORD = 'Shutdown';

/** The ways in which kernels written for QEMU or Bochs switch the machine off. */
export class Power implements Chip {
  state = { lettersMatched: 0 };

  constructor(private readonly powerOff: () => void) {}

  attachTo(ports: PortBus): void {
    const listen = (port: number, write: (value: number) => void): void =>
      ports.attachWide(port, { read: () => 0, write: (_size, value) => write(value) });
    for (const port of ACPI_CONTROL_PORTS) {
      listen(port, (value) => {
        if (value & ACPI_SLEEP_ENABLE) this.powerOff();
      });
    }
    for (const port of DEBUG_EXIT_PORTS) listen(port, () => this.powerOff());
    listen(BOCHS_SHUTDOWN_PORT, (value) => this.spell(String.fromCharCode(value & 0xff)));
  }

  private spell(letter: string): void {
    const { state } = this;
    if (letter !== BOCHS_SHUTDOWN_WORD[state.lettersMatched]) state.lettersMatched = 0;
    if (letter === BOCHS_SHUTDOWN_WORD[state.lettersMatched]) state.lettersMatched++;
    if (state.lettersMatched === BOCHS_SHUTDOWN_WORD.length) this.powerOff();
  }
}
