"""Run by gdb. Steps by instruction, and writes what gdb sees at each as JSON. See debugger.test.ts."""

import json
import os
import time

import gdb

job = json.loads(os.environ["JOB"])
NUMBERS = (gdb.TYPE_CODE_INT, gdb.TYPE_CODE_CHAR, gdb.TYPE_CODE_PTR)


def text_of(value):
    """None for a value that is not a scalar."""
    code = value.type.strip_typedefs().code
    if code not in NUMBERS + (gdb.TYPE_CODE_ENUM, gdb.TYPE_CODE_FLT, gdb.TYPE_CODE_BOOL):
        return None
    if value.is_optimized_out:
        return "<optimised out>"
    return str(int(value)) if code in NUMBERS else str(value)


def may_be_stale(frame, value, text):
    """gdb takes a caller's scratch registers to be as the callee has left them."""
    top = gdb.newest_frame()
    signed = [int(top.read_register(name)) for name in ("eax", "ecx", "edx")]
    scratch = [str(number) for each in signed for number in (each, each % 2**32)]
    return frame.pc() != top.pc() and text in scratch and value.address is None


def variables_of(frame):
    variables = {}
    block = frame.block() if frame.function() else None
    while block is not None:
        for symbol in block:
            if symbol.is_argument or symbol.is_variable:
                value = symbol.value(frame)
                text = text_of(value)
                variables.setdefault(symbol.name, None if may_be_stale(frame, value, text) else text)
        block = None if block.function else block.superblock
    return variables


def stack():
    frames = []
    frame = gdb.newest_frame()
    while frame is not None:
        place = frame.find_sal()
        if frame.type() != gdb.TAILCALL_FRAME:
            frames.append(
                {
                    "name": frame.name(),
                    "pc": frame.pc(),
                    "file": os.path.basename(place.symtab.filename) if place.symtab else None,
                    "line": place.line,
                    "variables": variables_of(frame),
                }
            )
        # gdb cannot go through a trap frame.
        frame = None if frame.name() in ("main", "alltraps", "vectors") else frame.older()
    return frames


while not os.path.exists(job["socket"]):
    time.sleep(0.05)
gdb.execute("set remotetimeout 100")
gdb.execute("target remote " + job["socket"])
gdb.execute("add-symbol-file " + job["program"])
gdb.execute("break *%d" % job["start"])
# Other programs have code at this address too.
code = bytes.fromhex(job["code"])
while True:
    gdb.execute("continue")
    if bytes(gdb.selected_inferior().read_memory(job["start"], len(code))) == code:
        break
gdb.execute("delete")
wipe = job["wipe"]
gdb.selected_inferior().write_memory(gdb.parse_and_eval(wipe["address"]), bytes(wipe["length"]))

values = {text: text_of(gdb.parse_and_eval(text)) for text in job["expressions"]}
stacks = []
for _ in range(job["steps"]):
    stacks.append(stack())
    # QEMU now and then ends a step before it has executed anything.
    while gdb.newest_frame().pc() == stacks[-1][0]["pc"]:
        gdb.execute("stepi", to_string=True)
with open(job["output"], "w") as output:
    json.dump({"values": values, "stacks": stacks}, output)
