"""Compute the papers' reference values anew, and write them to reference/papers/values.json.

python tests/regenerate_reference.py              all studies
python tests/regenerate_reference.py ring_rates   only those named
"""

import json
import sys
import time

from reference.papers import STUDIES, VALUES_PATH, computed, stored


def main(names):
    if unknown := [name for name in names if name not in STUDIES]:
        sys.exit(f"There is no study named {unknown[0]}. The studies are {', '.join(STUDIES)}.")
    for name in names or STUDIES:
        began = time.process_time()
        result = computed(name)
        values = stored() | {name: result}
        lines = [f'"{study}": {json.dumps(values[study])}' for study in STUDIES if study in values]
        VALUES_PATH.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
        print(f"{name}: {time.process_time() - began:.0f} s", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
