"""Confirmations, which need --yes or somebody at a terminal."""

import sys
import threading
from concurrent.futures import Future

from ..base.errors import InputError
from ..base.waiting import wait_for
from ..devices.casa.progress import Question
from .printing import tell


async def confirm(question: Question, *, yes: bool) -> bool:
    if question.listing:
        tell("\n".join(question.listing))
    if yes:
        tell(f"{question.title}. Going ahead, as --yes was given.")
        return True
    require_terminal(question)
    return await ask(question)


def require_terminal(question: Question) -> None:
    if not (sys.stdin and sys.stdin.isatty()):
        raise _unanswerable(question)


async def ask(question: Question) -> bool:
    """On a thread that can be left behind, so that Ctrl-C still ends the command."""
    tell(f"{question.title}. {question.text}\n{question.agree}? Type yes or no.")
    answer: Future[str] = Future()
    threading.Thread(target=lambda: answer.set_result(sys.stdin.readline()), daemon=True).start()
    if not (typed := await wait_for(answer)):  # Windows calls its null device a terminal
        raise _unanswerable(question)
    return typed.strip().lower() in ("y", "yes")


def _unanswerable(question: Question) -> InputError:
    return InputError(f"{question.title}, and there is no terminal to ask at.", "Add --yes to agree.")
