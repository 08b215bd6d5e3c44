"""Run newsfuse from a checkout with nothing but Python. The first run installs it into .venv.

python run.py demo    fit the sample, print its orders, and write their page
python run.py test    run the tests; further arguments go to pytest
python run.py lint    run ruff, mypy and import-linter
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

PAGE = "newsfuse-model/orders.html"
PREDICT = "newsfuse predict --future sample_data/plan.csv"

# Each task's extras, and the programs that it runs.
TASKS = {
    "demo": ("", ["newsfuse fit sample_data/sales.csv --b 9 --h 1", PREDICT, f"{PREDICT} --quiet -o {PAGE}"]),
    "test": ("[test]", ["pytest -n auto --maxprocesses 4 --dist worksteal"]),
    "lint": ("[lint]", ["ruff check .", "ruff format --check .", "mypy", "lint-imports"]),
}


def run(program, *words):
    # import-linter has a script, but no module to run.
    start = [PYTHON.with_name(program)] if program == "lint-imports" else [PYTHON, "-m", program]
    if code := subprocess.call([*start, *words], cwd=ROOT):
        sys.exit(code)


def install(task, extras):
    """Once for each task, and again when pyproject.toml changes or the checkout moves."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = ENVIRONMENT / f"{task}.installed"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print("Installing into .venv; this takes a minute or two.", file=sys.stderr, flush=True)
    if not any(ENVIRONMENT.glob("*.installed")):
        venv.create(ENVIRONMENT, with_pip=True)
    run("pip", "install", "--quiet", "--disable-pip-version-check", "--editable", f".{extras}")
    stamp.write_text(wanted)


def main(task="", *arguments):
    if task not in TASKS:
        sys.exit(__doc__)
    if sys.version_info < (3, 11):  # noqa: UP036 - this script is what tells an older Python so
        sys.exit("newsfuse needs Python 3.11 or later.")
    extras, commands = TASKS[task]
    install(task, extras)
    # pip does this for an ordinary installation; where Python writes no bytecode, each start would repeat it.
    run("compileall", "-q", "newsfuse")
    for command in commands:
        run(*command.split(), *arguments)
    if task == "demo":
        print(f"\nTo check, change and download these orders, open {ROOT / PAGE}")


if __name__ == "__main__":
    main(*sys.argv[1:])
