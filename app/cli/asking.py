"""Prompts, which need --yes or somebody at a terminal."""

import sys
import threading
from concurrent.futures import Future

from ..base.errors import InputError
from ..base.messages import Prompt
from ..base.waiting import wait_for
from .printing import plain_text, tell


async def confirm(prompt: Prompt, *, yes: bool) -> str | None:
    if prompt.listing:
        tell("\n".join(prompt.listing))
    if yes:
        tell(f"{prompt.message.cause}. Going ahead, as --yes was given.")
        return prompt.choices[0]
    require_terminal(prompt)
    return await ask(prompt)


def has_terminal() -> bool:
    return bool(sys.stdin and sys.stdin.isatty())


def require_terminal(prompt: Prompt) -> None:
    if not has_terminal():
        raise _unanswerable(prompt)


async def ask(prompt: Prompt) -> str | None:
    """Yes is the first choice. It reads on a thread that can be left behind, so that Ctrl-C still works."""
    first, *others = prompt.choices
    choices = {"y": first, "yes": first} | {str(number): each for number, each in enumerate(others, start=2)}
    more = "".join(f' Or type {number} for "{each}".' for number, each in enumerate(others, start=2))
    tell(
        plain_text(
            f"{prompt.message.cause}. {prompt.message.hint}\n{first}? Type yes, or no to cancel.{more}"
        )
    )
    answer: Future[str] = Future()
    threading.Thread(target=lambda: answer.set_result(sys.stdin.readline()), daemon=True).start()
    if not (typed := await wait_for(answer)):  # Windows calls its null device a terminal.
        raise _unanswerable(prompt)
    return choices.get(typed.strip().lower())


def _unanswerable(prompt: Prompt) -> InputError:
    return InputError(f"{prompt.message.cause}, and there is no terminal to ask at.", "Add --yes to agree.")
