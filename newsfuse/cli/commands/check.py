"""`newsfuse check`."""

from pathlib import Path
from typing import Annotated

import typer

from newsfuse.cli.flags import Flags, Sales, required, running, with_flags
from newsfuse.cli.session import session
from newsfuse.options.declaration import FILE
from newsfuse.options.groups import CheckKeywords

Write = Annotated[Path | None, running("Write a config that pins how every file is read.", FILE, "--write")]


@with_flags(CheckKeywords)
def check(
    context: typer.Context, options: Flags, run: Flags, files: Sales = None, write: Write = None
) -> None:
    """Show how each file is read, and what is odd in it."""
    with session(context, run) as listener:
        from newsfuse.api.checking import check
        from newsfuse.cli.diagnosis import show_diagnosis

        diagnosis = check(required(files), write=write, **options)
        for notice in diagnosis.notices:
            listener.notice(notice)
        show_diagnosis(diagnosis, write)
