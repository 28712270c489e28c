import asyncio
import io

import pytest

from stepdeck.base.messages import Prompt
from stepdeck.cli.asking import ask
from stepdeck.session.job_control import Interrupted, JobPrompt


@pytest.mark.parametrize(
    ("typed", "answer"), [("Yes", Interrupted.AGAIN), ("2", Interrupted.FINISHED), ("no", None), ("", None)]
)
def test_yes_is_the_first_choice_and_the_others_have_numbers(monkeypatch, capsys, typed, answer):
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{typed}\n"))
    assert asyncio.run(ask(Prompt(JobPrompt.INTERRUPTED(piece="row 2"), (*Interrupted,)))) == answer
    assert (
        'Do it again? Type yes, or no to cancel. Or type 2 for "It was finished".' in capsys.readouterr().err
    )
