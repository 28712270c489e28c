"""The guided check's dialogs."""

from PySide6.QtWidgets import QWidget

from ....base.errors import FileError
from ....base.log import DONE, log
from ....machine.axis import Axis
from ....machine.commissioning import check_record
from ....machine.commissioning.guided_check import CheckPrompt, GuidedCheck
from ...widgets.dialogs import ask, choose_file

TIP = "A few small moves that test the wiring, and what the manual leaves open"


async def run(page: QWidget, axis: Axis, *, with_record: bool = False) -> None:
    window = page.window()  # Connecting afresh can replace the page.

    async def answer(prompt: CheckPrompt) -> str | None:
        return await ask(window, prompt.title, prompt.text, prompt.choices)

    check = GuidedCheck(axis, answer, with_record=with_record)
    is_complete = await check.run()
    title = f"The check of {axis.name} {'is done' if is_complete else 'was ended early'}"
    text = "\n\n".join(check.findings)
    if record := check.record():
        await _offer_record(window, title, text, record)
    elif is_complete:
        await ask(window, title, text, [])


async def _offer_record(window: QWidget, title: str, text: str, record: check_record.CheckRecord) -> None:
    """It is offered until it is saved or turned down, so that a full disk does not cost the check."""
    while await ask(window, title, text, ["Save record…"]):
        name = f"{record.kind}-check.toml"
        if path := await choose_file(window, "Save the record", "Check records (*.toml)", save_as=name):
            try:
                await check_record.save(record, path)
            except FileError as error:
                text = str(error)
            else:
                log.log(DONE, "The record is saved as %s.", path)
                return
