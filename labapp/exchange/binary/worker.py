"""The process that opens binary files. It serves one request after another until its input ends."""

import faulthandler
import os
import sys
import warnings
from importlib import import_module
from typing import Any

from fitting.errors import InputError
from labapp.exchange.binary.plain import receive, send

_LONGEST_LIFE = 900  # s on one file, so that a hung reader ends even if labapp was killed


def serve() -> None:
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # what a library prints must not get among the replies
    warnings.simplefilter("ignore")
    while True:
        try:
            request = receive(sys.stdin.buffer)
        except ValueError:
            return
        faulthandler.dump_traceback_later(_LONGEST_LIFE, exit=True)
        send(_reply(request["reader"], request["path"] or sys.stdin.buffer.read(request["size"])), replies)
        faulthandler.cancel_dump_traceback_later()


def _reply(reader: str, source: str | bytes) -> dict[str, Any]:
    load = import_module(f"labapp.exchange.binary.{reader}").load
    try:
        return {"content": load(source)}
    except InputError as error:
        return {"refusal": str(error)}
    except MemoryError:
        return {"damage": "reading it takes more memory than there is"}
    except Exception as error:  # a damaged file can raise anything
        return {"damage": " ".join(str(error).split())[:200] or type(error).__name__}
