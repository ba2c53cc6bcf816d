"""Plants faults in the modules that decide results, with mutmut, and shows those that no test notices.

Each module is run against its own tests, from `tools/mutate.toml`, in a temporary copy of the project.
Exits 1 if a fault survives. Some change no result, so read each before writing a test for it.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from contextlib import chdir
from fnmatch import fnmatch
from pathlib import Path

import tomlkit
from mutmut.mutation.data import SourceFileMutationData
from mutmut.mutation.diff_apply import get_diff_for_mutant
from mutmut.stats import status_by_exit_code

ROOT = Path(__file__).parents[1]
PACKAGES = ["gateway", "transactions", "rating", "certs"]
CAUGHT = ("killed", "timeout", "segfault")

# Faults in a message's wording change no result: the text of a string, or a line that only gives a message.
WORDING = {
    "disable_mutation_types": ["string.lower", "string.upper", "string.wrap"],
    "do_not_mutate_patterns": [r"raise \w+\(", r"\blog\.\w+\(", r'^\s*f?"[^"]* [^"]*",?$'],
}


def copy_project(folder: Path, module: str, tests: list[str]) -> None:
    for name in (*PACKAGES, "config", "tests"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    settings = {
        "source_paths": PACKAGES,
        "also_copy": ["config"],
        "only_mutate": [module],
        "pytest_add_cli_args_test_selection": ["-k", "not postgresql", *tests],
        # A test that caught one fault is the likeliest to catch the next.
        "pytest_add_cli_args": ["--failed-first", "--tb=line", "-o", "tmp_path_retention_policy=none"],
        "track_dependencies": False,
        "timeout_multiplier": 5.0,
        "use_git_change_detection": False,
        **WORDING,
    }
    project = (ROOT / "pyproject.toml").read_text()
    (folder / "pyproject.toml").write_text(project + tomlkit.dumps({"tool": {"mutmut": settings}}))


def run_mutmut(folder: Path, functions: list[str], children: int) -> None:
    names = [f"*[_ǁ]{function}__mutmut_*" for function in functions]
    done = subprocess.run(
        [sys.executable, "-m", "mutmut", "run", "--max-children", str(children), *names],
        cwd=folder,
        env=os.environ | {"TMPDIR": str(folder)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    if done.returncode:
        sys.exit(f"mutmut stopped:\n{done.stdout[-4000:]}")


def report(module: str) -> int:
    """Print the survivors and the score from the current folder's run. Returns how many survived."""
    results = SourceFileMutationData(path=Path(module))
    results.load()
    tried = {name: code for name, code in results.exit_code_by_key.items() if code is not None}
    survivors = [name for name, code in tried.items() if status_by_exit_code[code] not in CAUGHT]
    for name in survivors:
        print(f"# {name}: {status_by_exit_code[tried[name]]}")
        for line in get_diff_for_mutant(name, path=module).splitlines()[2:]:
            if line.startswith(("-", "+")):
                print(line)
    print(f"{module}: killed {len(tried) - len(survivors)}/{len(tried)}", flush=True)
    return len(survivors)


def main() -> None:
    table = tomllib.loads((ROOT / "tools/mutate.toml").read_text())
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("modules", nargs="*", help="paths, or parts of those in the table; default all of it")
    parser.add_argument("--tests", nargs="+", help="test files or IDs, in place of the table's")
    parser.add_argument("--functions", nargs="+", default=[], help="plant faults in these alone")
    parser.add_argument("--children", type=int, default=1, help="faults to try at once")
    options = parser.parse_args()

    modules = []
    for wanted in options.modules or table:
        matches = [module for module in table if fnmatch(module, f"*{wanted}*")]
        if options.tests and (ROOT / wanted).is_file():
            matches = [wanted]
        if not matches:
            parser.error(f"{wanted} is not in tools/mutate.toml; give its path and --tests")
        modules += matches

    survivors = 0
    for module in modules:
        with tempfile.TemporaryDirectory(prefix="mutate-") as folder, chdir(folder):
            copy_project(Path(folder), module, options.tests or table[module])
            run_mutmut(Path(folder), options.functions, options.children)
            survivors += report(module)
    sys.exit(1 if survivors else 0)


if __name__ == "__main__":
    main()
