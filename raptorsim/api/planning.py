"""What a call of `simulate` or `ber` would run, found without running it."""

import contextlib
import inspect
import logging
from collections.abc import Callable
from typing import Any

from raptorsim.api.ber import ber
from raptorsim.api.goodput import goodput
from raptorsim.api.simulate import simulate
from raptorsim.campaign.session import Planned, Session, Unsimulated

COMMANDS: dict[str, Callable[..., Any]] = {"simulate": simulate, "ber": ber, "goodput": goodput}


def keywords_of(command: str) -> set[str]:
    return set(inspect.signature(COMMANDS[command]).parameters)


def planned(command: Callable[..., Any], keywords: dict[str, Any], dry: Session | None = None) -> list[Planned]:
    """Notes are held back, since the run itself gives them. Calls that share a `dry` session read a file once."""
    log, session = logging.getLogger("raptorsim"), dry or Session(dry_run=True)
    level, before = log.level, len(session.planned)
    log.setLevel(logging.ERROR)
    try:
        with contextlib.suppress(Unsimulated):
            command(**keywords, scheduler=session)
    finally:
        log.setLevel(level)
    return session.planned[before:]
