"""A reader who follows a page of the manual to the letter, in a checkout of their own.

| Block | What the reader does |
|---|---|
| `sh`, `bash` | Types each line into a shell. `# exits with N` gives its exit code, and a `serve` goes on behind |
| `python` | Runs it in one interpreter, after the page's earlier blocks |
| `toml` or `python` that begins `# PATH` | Saves it as that file |
| `diff` that begins `--- PATH` | Makes that change to the file |
| `text` | Compares it with what the block before it printed. A line of `...` stands for any lines |

Anything else is an error. Files under `solver/` go to a folder that is laid over the real one, so no kernel recompiles.
"""

import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
import time
import venv
from contextlib import ExitStack
from decimal import Decimal
from pathlib import Path
from unittest import mock

import httpx
import pytest
from markdown_it import MarkdownIt
from ports import free_port

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
DOCUMENTED_PORT = re.compile(r"(?<=--port )8000\b|(?<=127\.0\.0\.1:)8000\b")
GENERATED = re.compile(r"<!-- [^\n]*docs\.generator[^\n]* -->.*?<!-- end -->", re.DOTALL)
FILE_NAME = re.compile(r"(?:#|---) ([\w/-]+\.(?:toml|py))\n")
DECIMAL = re.compile(r"(\d+\.\d+(?:e[-+]\d+)?)")
PATIENCE_SECONDS = 600  # It only turns a hang into a failure.


class PageError(AssertionError):
    pass


class Reader:
    def __init__(self, folder: Path, stack: ExitStack) -> None:
        self.folder, self._port, self._stack, self._interpreter = folder, str(free_port()), stack, None
        self.url = f"http://127.0.0.1:{self._port}"
        kept = {name: value for name, value in os.environ.items() if not re.match("PYTEST_|TORUSPHASE_TOKEN", name)}
        self._environment = kept | {
            "PATH": os.pathsep.join([str(_bare_python(folder / ".bin")), os.defpath]),
            "PIP_NO_INDEX": "1",
            "NO_PROXY": "127.0.0.1",
            "TORUSPHASE_URL": self.url,
        }

    def follow(self, page: Path) -> None:
        # A generated part holds signatures and docstrings, which are no steps. Its lines stay, for the line numbers.
        text = GENERATED.sub(lambda part: "\n" * part[0].count("\n"), page.read_text(encoding="utf-8"))
        printed = None
        for block in MarkdownIt().parse(text):
            if block.type in ("fence", "code_block"):
                try:
                    printed = self._step(page, block.info, DOCUMENTED_PORT.sub(self._port, block.content), printed)
                except PageError as error:
                    raise PageError(f"{page.name}, line {block.map[0] + 1}: {error}") from None

    def _step(self, page: Path, language: str, content: str, printed: str | None) -> str | None:
        named = FILE_NAME.match(content)
        if language == "text" and printed is not None:
            if not _quotes(content.splitlines(), printed.splitlines()):
                raise PageError(f"the page quotes\n{content}\nbut the output is\n{printed}")
        elif language in ("toml", "python") and named:
            self._save(named[1], content)
        elif language == "diff" and named:
            self._change(named[1], content[named.end() :])
        elif language == "python":
            return self._python(page, content)
        elif language in ("sh", "bash"):
            return "".join(self.type(line) for line in content.splitlines() if line.strip())
        else:
            raise PageError(f"there is no way to run this block of {language or 'no language'}")
        return None

    def _place(self, name: str) -> Path:
        return self.folder / (".overlay" if name.startswith("solver/") else "") / name

    def _save(self, name: str, content: str) -> None:
        self._place(name).parent.mkdir(parents=True, exist_ok=True)
        self._place(name).write_text(content, encoding="utf-8")
        if name.startswith("solver/"):
            shutil.copy(HERE / "overlay.py", self.folder / ".overlay" / "sitecustomize.py")
            paths = [str(self.folder / ".overlay"), *filter(None, [os.environ.get("PYTHONPATH")])]
            self._environment["PYTHONPATH"] = os.pathsep.join(paths)
            self._interpreter = None

    def _change(self, name: str, diff: str) -> None:
        text = (self._place(name) if self._place(name).exists() else ROOT / name).read_text(encoding="utf-8")
        lines = diff.splitlines(keepends=True)
        old, new = ("".join(line[1:] for line in lines if line[0] in f" {sign}") for sign in "-+")
        if text.count(old) != 1:
            raise PageError(f"{name} must hold these lines once:\n{old}")
        self._save(name, text.replace(old, new))

    def type(self, line: str) -> str:
        """Run one command, and give its standard output or, if it is meant to fail, its errors."""
        words, environment = shlex.split(line, comments=True), self._environment
        if not words or words[0] not in ("python", "source", "torusphase"):
            raise PageError(f"there is no way to run {line!r}")
        if "serve" in words:
            self._serve(words)
            return ""
        if words[0] == "source":
            line = f"{shlex.join(words)} && python -c 'import json, os; print(json.dumps(dict(os.environ)))'"
        elif words[:3] == ["python", "start.py", "test"]:  # The tests are what is running.
            line = shlex.join([*words, "--collect-only", "--quiet"])
            environment = environment | {"PYTHONDONTWRITEBYTECODE": "1"}  # It would name this temporary folder.
        options = {"cwd": self.folder, "env": environment, "timeout": PATIENCE_SECONDS}
        done = subprocess.run([shutil.which("bash"), "-c", line], capture_output=True, text=True, **options)
        code = int(stated[1]) if (stated := re.search(r"# exits with (\d)", line)) else 0
        if done.returncode != code or re.search("Traceback|Installing torusphase", done.stderr):
            raise PageError(f"{line!r} exits with {done.returncode}:\n{done.stdout[-3000:]}{done.stderr}")
        if words[0] == "source":
            self._environment = json.loads(done.stdout)
            return ""
        return done.stderr if code else done.stdout

    def _serve(self, words: list[str]) -> None:
        if self._port not in words or "--host" in words:
            raise PageError("a service must be on loopback, with --port 8000")
        log = self.folder / ".service.log"
        with log.open("wb") as output:
            process = self._start(words, stdout=output, stderr=output)
        deadline = time.monotonic() + PATIENCE_SECONDS
        while f"Serving on {self.url}" not in log.read_text():
            if process.poll() is not None or time.monotonic() > deadline:
                raise PageError(f"the service did not start:\n{log.read_text()}")
            time.sleep(0.1)

    def _python(self, page: Path, source: str) -> str:
        if self._interpreter is None:
            command = [self.folder / ".venv/bin/python", "-P", HERE / "interpreter.py"]
            self._interpreter = self._start(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        print(json.dumps([page.stem, source]), file=self._interpreter.stdin, flush=True)
        printed, error = json.loads(self._interpreter.stdout.readline() or '["", "the interpreter ended"]')
        if error:
            raise PageError(error)
        return printed

    def _start(self, command: list, **streams) -> subprocess.Popen:
        process = self._stack.enter_context(
            subprocess.Popen(command, cwd=self.folder, env=self._environment, **streams)
        )
        self._stack.callback(process.terminate)
        return process

    def open(self, address: str) -> httpx.Response:
        """Ask the reader's own service for what a page gives as an address on the documented port."""
        address = DOCUMENTED_PORT.sub(self._port, address)
        assert address.startswith(f"{self.url}/")
        return httpx.get(address, trust_env=False, timeout=PATIENCE_SECONDS)


def _quotes(quoted: list[str], printed: list[str]) -> bool:
    if not quoted:
        return not printed
    if quoted[0].strip() == "...":
        return any(_quotes(quoted[1:], printed[skipped:]) for skipped in range(len(printed) + 1))
    return bool(printed) and _same(quoted[0], printed[0]) and _quotes(quoted[1:], printed[1:])


def _same(quoted: str, printed: str) -> bool:
    """But for spacing, and for how another processor may round the last of three or more digits."""
    ours, theirs = (DECIMAL.split(" ".join(line.split())) for line in (quoted, printed))
    if ours[::2] != theirs[::2]:
        return False
    for one, other in zip(map(Decimal, ours[1::2]), map(Decimal, theirs[1::2]), strict=True):
        _, digits, exponent = one.as_tuple()
        if abs(one - other) > (Decimal(1).scaleb(exponent) if len(digits) >= 3 else 0):
            return False
    return True


def _bare_python(folder: Path) -> Path:
    """A folder whose `python` has nothing installed."""
    folder.mkdir()
    (folder / "python").symlink_to(Path(sys.executable).resolve())
    return folder


def _check_out(folder: Path) -> None:
    """A checkout in which start.py has run before. Its .venv lends the packages of the environment that is running."""
    for name in ("start.py", "pyproject.toml"):
        shutil.copy(ROOT / name, folder)
    for name in ("benchmarks", "deploy", "docker-compose.yml", "examples", "tests"):
        (folder / name).symlink_to(ROOT / name)
    environment = folder / ".venv"
    venv.create(environment, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(environment)}))
    (packages / "lent.pth").write_text(f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})\n")
    (environment / "bin/torusphase").symlink_to(Path(sysconfig.get_path("scripts"), "torusphase"))
    with mock.patch("subprocess.run", return_value=subprocess.CompletedProcess([], 0)):
        runpy.run_path(str(folder / "start.py"))["install"]("test")  # It notes an installation, and pip does not run.


@pytest.fixture(scope="module")
def new_reader(tmp_path_factory):
    """Whatever a reader starts is ended with the module."""
    if os.name == "nt":
        pytest.skip("the manual's commands are written for a POSIX shell")
    with ExitStack() as stack:

        def make() -> Reader:
            folder = tmp_path_factory.mktemp("checkout").resolve()
            _check_out(folder)
            return Reader(folder, stack)

        yield make
