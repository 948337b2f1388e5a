"""Write the record of a release, from the `tcc_fem` that Python finds.

    PYTHONPATH=/path/of/the/release:$PWD/tests python -P -m release.record tests/release/0.1.0

A record is made once. A test that fails against it is mended in the package, never by recording again.
"""

import inspect
import json
import pkgutil
import re
import subprocess
import sys
from contextlib import chdir
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

from release.commands import RUNS, flags_of, outputs_of, write_inputs
from release.python_names import fields_of, signature_of
from release.schema_keys import keys_of

import tcc_fem
from tcc_fem import laws
from tcc_fem.io.case import SCHEMA_FILE

# The manual names these, and no `__all__` does.
DOCUMENTED = ["tcc_fem.laws.texture:analyse", "tcc_fem.laws.topography:Topography"]
# How the private base class of a file's tables reads them.
READING_HOOKS = {"at_most_one", "check", "given", "keys", "synonyms"}


def python_record():
    exported = {}
    modules = [each.name for each in pkgutil.walk_packages(tcc_fem.__path__, "tcc_fem.") if each.ispkg]
    for module in ["tcc_fem", *modules]:
        if names := getattr(import_module(module), "__all__", None):
            exported[module] = list(names)
    paths = [f"{module}:{name}" for module, names in exported.items() for name in names]
    return {"__all__": exported} | {path: described(pkgutil.resolve_name(path)) for path in paths + DOCUMENTED}


def described(value):
    if inspect.isclass(value):
        return described_class(value)
    if inspect.isfunction(value):
        return {"signature": signature_of(value)}
    if isinstance(value, dict | tuple):
        return {"contains": list(value)}
    return {}


def described_class(cls):
    if issubclass(cls, BaseException):
        return {"bases": [base.__name__ for base in cls.__mro__ if base.__module__ == "builtins"]}
    own = [base for base in cls.__mro__ if base.__module__.startswith("tcc_fem")]
    names = {name for base in own for name in vars(base)} | fields_of(cls)
    if hasattr(cls, "model_fields"):
        names = {name for name in names - READING_HOOKS if not name.startswith("model_") or name in cls.model_fields}
    entry = {"signature": signature_of(cls), "attributes": []}
    for name in sorted(names):
        if name.startswith("_") and name not in ("__call__", "__enter__", "__exit__", "__len__", "__getitem__"):
            continue
        member = None if name in fields_of(cls) else getattr(cls, name)
        if inspect.isfunction(member) or inspect.ismethod(member):
            entry[f"{name}()"] = signature_of(member)
        else:
            entry["attributes"].append(name)
    return entry


def command(*words):
    done = subprocess.run([sys.executable, "-m", "tcc_fem", *words], capture_output=True, text=True)
    return SimpleNamespace(status=done.returncode, out=done.stdout, err=done.stderr)


def outputs(run):
    with TemporaryDirectory() as folder, chdir(folder):
        write_inputs(Path(folder))
        return outputs_of(command, run)


def save(path, record):
    """As JSON, with each list on one line."""
    tables = []
    for title, table in record.items():
        lines = [f"\n    {json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}" for key, value in table.items()]
        tables.append(f"  {json.dumps(title)}: {{{','.join(lines)}\n  }}")
    path.write_text("{\n" + ",\n".join(tables) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    out = Path(sys.argv[1]).resolve()
    out.mkdir(exist_ok=True)
    save(out / "python.json", python_record())
    built_in = {name: list(getattr(laws, name)()) for name in ("law_names", "material_names", "gas_names")}
    save(out / "keys.json", {"schema": keys_of(json.loads(SCHEMA_FILE.read_bytes())), "built in": built_in})
    commands = re.findall(r"^  (\w+)  ", command("--help").out, re.MULTILINE)
    save(out / "flags.json", {name: flags_of(command, name) for name in commands})
    save(out / "outputs.json", {run: outputs(run) for run in RUNS})
