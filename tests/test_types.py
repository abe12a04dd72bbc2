import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_a_script_of_the_main_calls_passes_a_strict_type_check():
    options = "--config-file=", "--strict", "--follow-imports=silent"
    cache = f"--cache-dir={ROOT / '.mypy_cache' / 'strict'}"
    call = [sys.executable, "-m", "mypy", *options, cache, "tests/typed_script.py"]
    checked = subprocess.run(call, cwd=ROOT, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr
