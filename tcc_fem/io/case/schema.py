"""The JSON Schema of a case file, made from the readers and the tables of the key reference.

`python -m tcc_fem.io.case.schema docs/case-file.md` writes it.
"""

import json
import re
import sys
from pathlib import Path
from typing import Any

from tcc_fem.io.case.case import SCHEMA_FILE, Case
from tcc_fem.io.case.section import Schema, Section


def meanings(reference: str) -> dict[str, dict[str, str]]:
    """The meaning of each key, by section. In the reference, a comment names those that the next table is for."""
    found: dict[str, dict[str, str]] = {}
    for sections, text in re.findall(r"^<!-- ([\w ]+) -->$(.*?)(?=^##+ |\Z)", reference, re.MULTILINE | re.DOTALL):
        rows = re.findall(r"^\| (`.*?) \| .*? \| (.*) \|$", text, re.MULTILINE)
        keys = {key: meaning + "." for cell, meaning in rows for key in re.findall(r"`(\w+)`", cell)}
        found |= dict.fromkeys(sections.split(), keys)
    return found


def case_schema(reference: str) -> Schema:
    """The schema, given the text of the key reference, which must describe every key."""
    documented = meanings(reference)
    definitions = dict[str, Schema]()

    def describe(section: type[Section]) -> Schema:
        name = section.__name__
        if name not in definitions:
            if missing := [key for key in section.readers if key not in documented.get(name, {})]:
                raise LookupError(f"The key reference lacks these keys of {name}: {', '.join(missing)}.")
            keys = {
                key: {"description": documented[name][key]} | reader.schema(describe)
                for key, reader in section.readers.items()
            }
            definitions[name] = {"type": "object", "properties": keys, "additionalProperties": False}
            if required := section.required():
                definitions[name]["required"] = required
        return {"$ref": f"#/definitions/{name}"}

    describe(Case)
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "A tcc-fem case"}
    return head | definitions.pop(Case.__name__) | {"definitions": dict(sorted(definitions.items()))}


def schema_text(reference: str) -> str:
    """The schema as it is published, with each key on a line of its own."""
    return _laid_out(case_schema(reference)) + "\n"


def _laid_out(value: Any, indent: str = "") -> str:
    if not isinstance(value, dict) or isinstance(value.get("description"), str):
        return json.dumps(value, ensure_ascii=False)
    lines = [f"{indent}  {json.dumps(key)}: {_laid_out(item, indent + '  ')}" for key, item in value.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


if __name__ == "__main__":
    SCHEMA_FILE.write_text(schema_text(Path(sys.argv[1]).read_text(encoding="utf-8")), encoding="utf-8")
