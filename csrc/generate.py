"""Write generated.h, so that the endings and the methods are each declared in one place."""

import re
import runpy
from pathlib import Path

CORE = Path(__file__).resolve().parent


def generate():
    endings = runpy.run_path(str(CORE.parent / "ocbac" / "_model" / "ending.py"))["Ending"]
    methods = [
        name
        for source in sorted((CORE / "procedures").glob("*.c"))
        for name in re.findall(r"(?m)^const ocbac_method (\w+) =", source.read_text("utf-8"))
    ]
    lines = [
        "/* Written by generate.py. */",
        "#ifndef OCBAC_GENERATED_H",
        "#define OCBAC_GENERATED_H",
        "typedef enum {",
        *(f"    OCBAC_{ending.name} = {ending.value}," for ending in endings),
        "} ocbac_ending;",
        "#define OCBAC_EACH_METHOD(X) " + " ".join(f"X({name})" for name in methods),
        "#endif",
    ]
    text, header = "\n".join(lines) + "\n", CORE / "generated.h"
    # Writing it anew would make every file compile again.
    if not header.exists() or header.read_text("utf-8") != text:
        header.write_text(text, "utf-8")


if __name__ == "__main__":
    generate()
