"""Write generated.h, so that the endings, thresholds and methods each have one home."""

import re
import runpy
from pathlib import Path

CORE = Path(__file__).resolve().parent
MODEL = CORE.parent / "ocbac" / "_model"


def generate():
    endings = runpy.run_path(str(MODEL / "ending.py"))["Ending"]
    thresholds = runpy.run_path(str(MODEL / "thresholds.py"))
    methods = [
        name
        for source in sorted((CORE / "procedures").glob("*.c"))
        for name in re.findall(r"(?m)^const ocbac_method (\w+) =", source.read_text("utf-8"))
    ]
    lines = [
        "/* Written by generate.py. */",
        "#ifndef OCBAC_GENERATED_H",
        "#define OCBAC_GENERATED_H",
        *(f"#define OCBAC_{name} {x!r}" for name, x in thresholds.items() if name.isupper()),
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
