"""Every file that `predict` writes."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from newsfuse.errors import InputError
from newsfuse.notices import Notice
from newsfuse.report.orders.book import Book
from newsfuse.report.orders.by_supplier import write_by_supplier
from newsfuse.report.orders.purchase_orders import tonights_lines
from newsfuse.report.tables import WRITERS, check_output
from newsfuse.review.morning import Morning
from newsfuse.running.files import replace_file
from newsfuse.running.workers import Workers

_PAGE = ".html"


def check_outputs(paths: Sequence[Path], by_supplier: Path | None, book: Path | None) -> None:
    """Before any work is done, so that a slip in the last name does not come after the first file."""
    for path in paths:
        check_output(path, _PAGE)
        if not os.access(path, os.F_OK) or path.is_file():  # a pipe or a device is written through
            _check_folder(path.resolve().parent, path)
        elif path.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder. Name a file.")
    for folder in filter(None, (by_supplier, book)):
        _check_folder(folder.resolve(), folder)
    others = [*filter(None, [by_supplier]), *(path.parent for path in paths)]
    if book is not None and book.resolve() in map(Path.resolve, others):
        raise InputError(f"The book in {book} needs a folder of its own. Write the other files elsewhere.")


def write_outputs(
    morning: Morning, paths: Sequence[Path], by_supplier: Path | None, book: Book | None, workers: Workers
) -> list[Notice]:
    """Everything that may be refused comes before the first file is replaced."""
    contents = {
        suffix: _content(morning, suffix, workers) for suffix in {path.suffix.lower() for path in paths}
    }
    writes = [partial(replace_file, path, contents[path.suffix.lower()]) for path in paths]
    if by_supplier is not None:
        writes.insert(0, partial(write_by_supplier, tonights_lines(morning), by_supplier))
    notices: list[Notice] = []
    # Once one file is there the orders may be sent, so the book keeps them even if a later one fails.
    with ExitStack() as booking:
        if book is not None:
            notices += booking.enter_context(book.entering(tonights_lines(morning), morning.next_run or 1))
        for write in writes[:1]:
            write()
    for write in writes[1:]:
        write()
    return notices


def _content(morning: Morning, suffix: str, workers: Workers) -> bytes:
    if suffix != _PAGE:
        return WRITERS[suffix](morning.orders)
    from newsfuse.report.orders.page import render_orders

    return render_orders(morning, workers).encode()


def _check_folder(folder: Path, asked: Path) -> None:
    nearest = next(each for each in (folder, *folder.parents) if os.access(each, os.F_OK))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        fault = "may not be written to" if nearest.is_dir() else "is not a folder"
        raise InputError(f"Cannot write {asked}: {nearest} {fault}. Choose another place.")
