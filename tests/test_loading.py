"""What is really loaded, and what is touched, seen from a fresh process."""

import ast
import subprocess
import sys
import textwrap

from tests.support import ROOT

SLOW_OR_OPTIONAL = {"scipy", "starlette", "uvicorn", "psycopg", "fieldkit.hub", "textual_plot"}
SLOW_OR_OPTIONAL |= {"PIL", "textual_image"}


def printed(script):
    result = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(script)], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    return set(result.stdout.split())


def test_the_first_screen_loads_neither_scipy_nor_the_hub(run):
    run("diagnose", "field-radio", "--unit", "A", "--hours", 600, input="", status=1)
    modules = printed("""
        import asyncio, sys
        import fieldkit.cli.main, fieldkit.tui.app
        from fieldkit.tui.home import HomePage
        from fieldkit.workbench.bench import Workbench
        from tests.tui.driving import opened

        async def main():
            assert not {"numpy", "pydantic", "sqlite_utils"} & set(sys.modules)
            async with opened(Workbench(), HomePage()) as tui:
                await tui.see("OPEN: A")
        asyncio.run(main())
        print(*sys.modules)
    """)
    assert "fieldkit.tui.home" in modules and not modules & SLOW_OR_OPTIONAL


def test_no_module_imports_a_posix_only_one_unconditionally():
    imported = set()
    for path in (ROOT / "fieldkit").rglob("*.py"):
        for statement in ast.parse(path.read_bytes()).body:
            if isinstance(statement, ast.Import):
                imported.update(alias.name for alias in statement.names)
            elif isinstance(statement, ast.ImportFrom):
                imported.add(statement.module)
    assert "serial" in imported
    assert not imported & {"fcntl", "grp", "pty", "pwd", "resource", "termios", "tty"}


def test_the_field_path_touches_no_network(tmp_path):
    events = printed(f"""
        import contextlib, io, sys
        events = set()
        sys.addaudithook(lambda event, arguments: events.add(event))
        from fieldkit.cli.main import main
        stick = {str(tmp_path)!r}
        with contextlib.redirect_stdout(io.StringIO()):
            sys.stdin = io.TextIOWrapper(io.BytesIO(b"escalate"))
            job = ["diagnose", "field-radio", "--unit", "A", "--hours", "1"]
            syncs = ["sync", "export", stick], ["sync", "import", stick]
            for words in job, ["demo"], ["due"], *syncs:
                assert not main(words, standalone_mode=False)
        print(*events)
    """)
    assert "sqlite3.connect" in events
    assert not {event for event in events if event.startswith("socket.")} - {"socket.gethostname"}


def test_help_loads_no_large_library():
    modules = printed("""
        import sys
        from fieldkit.cli.main import main
        main(["--help"], standalone_mode=False)
        print(*sys.modules)
    """)
    assert "fieldkit.cli.commands.design" in modules
    assert not modules & {"numpy", "pydantic", "sqlite_utils", "textual", *SLOW_OR_OPTIONAL}
