"""Makes Unicorn a subject of a64jit's fuzzer: it reads a case from each line, and answers with the final state.

    a64jit fuzz --subject "python3 examples/unicorn/adapter.py" --name Unicorn
"""

import json
import sys

from unicorn import UC_ARCH_ARM64, UC_HOOK_INTR, UC_MODE_ARM, Uc, UcError, arm64_const

PAGE = 4096
UNDEFINED_INSTRUCTION = 1  # Of the exception numbers that a hook is given.

NAMES = [f"x{n}" for n in range(31)] + ["sp", "nzcv", "fpcr", "fpsr"] + [f"v{n}" for n in range(32)]
REGISTERS = {name: getattr(arm64_const, "UC_ARM64_REG_" + name.upper()) for name in NAMES}


def run(case):
    registers, memory = case["before"]["registers"], case["before"]["memory"]
    # Unicorn has no way to set SVE's registers.
    if case["vectorLength"] != 128 or not registers.keys() <= REGISTERS.keys():
        return {"unsupported": True}

    # A new machine has no translations and no exclusive monitor left from the last case.
    uc = Uc(UC_ARCH_ARM64, UC_MODE_ARM)
    uc.ctl_set_cpu_model(arm64_const.UC_CPU_ARM64_MAX)
    exceptions = []
    uc.hook_add(UC_HOOK_INTR, lambda uc, number, _: (exceptions.append(number), uc.emu_stop()))

    start = int(case["address"], 16)
    code = b"".join(int(word, 16).to_bytes(4, "little") for word in case["words"])
    uc.mem_map(start, PAGE)
    uc.mem_write(start, code)
    for page in memory:
        uc.mem_map(int(page["address"], 16), PAGE)
        uc.mem_write(int(page["address"], 16), bytes.fromhex(page["bytes"]))
    for name, value in registers.items():
        uc.reg_write(REGISTERS[name], int(value, 16))

    try:
        uc.emu_start(start, start + len(code))
    except UcError as error:
        return {"error": str(error)}
    if exceptions:
        return {"unsupported": True} if exceptions[0] == UNDEFINED_INSTRUCTION else {"error": f"exception {exceptions[0]}"}
    return {
        "registers": {name: hex(uc.reg_read(REGISTERS[name])) for name in registers},
        "memory": [{**page, "bytes": uc.mem_read(int(page["address"], 16), PAGE).hex()} for page in memory],
    }


for line in sys.stdin:
    case = json.loads(line)
    if (case["format"], case["version"]) != ("a64jit-fuzz-case", 1):
        sys.exit("error: this adapter reads only version 1 of a64jit's cases")
    print(json.dumps(run(case)), flush=True)
