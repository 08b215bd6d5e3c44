"""`newsfuse check`."""

import typer

from newsfuse.cli.flags import Flags, Sales, required, with_flags
from newsfuse.cli.session import session
from newsfuse.options.groups import CheckKeywords


@with_flags(CheckKeywords)
def check(context: typer.Context, options: Flags, run: Flags, files: Sales = None) -> None:
    """Show how the sales are read, and what is odd in them."""
    with session(context, run) as listener:
        from newsfuse.api.checking import check
        from newsfuse.cli.diagnosis import show_diagnosis

        diagnosis = check(required(files), **options)
        for notice in diagnosis.notices:
            listener.notice(notice)
        show_diagnosis(diagnosis)
