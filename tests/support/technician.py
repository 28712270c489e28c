"""Somebody at the guided check's prompts, who watches the simulated shaft."""

import asyncio

from stepdeck.machine.commissioning.guided_check import CheckChoice, GuidedCheck

WILLING = (
    CheckChoice.CONNECT,
    CheckChoice.ACKNOWLEDGE,
    CheckChoice.APPLY,
    CheckChoice.MOVE,
    CheckChoice.TEST,
    CheckChoice.SKIP,
)


class Technician:
    """Goes ahead, takes every correction, and skips a step that fails without one.

    `only`: the titles of the steps not to skip. `decide` may return another choice, or False to cancel.
    """

    def __init__(self, shop, *, only=None, decide=lambda _prompt: None, thinks_s=0.0):
        self.prompts = []
        self._shop, self._only, self._decide, self._thinks_s = shop, only, decide, thinks_s
        self._from_steps = 0

    def check(self, **options):
        """The check, once it has run. `is_complete` tells how it ended."""
        check = GuidedCheck(self._shop.axis, self._answer, **options)
        self.is_complete = self._shop.run(check.run())
        return check

    @property
    def troubles(self):
        return [prompt for prompt in self.prompts if CheckChoice.RETRY in prompt.choices]

    async def _answer(self, prompt):
        self.prompts.append(prompt)
        assert len(self.prompts) < 80, f"the check goes round in circles: {self.prompts[-4:]}"
        await asyncio.sleep(self._thinks_s)
        if (decided := self._decide(prompt)) is not None:
            return decided or None
        if prompt.check and self._only is not None and prompt.check.title not in self._only:
            return CheckChoice.SKIP
        if CheckChoice.MOVE in prompt.choices:
            self._from_steps = self._shop.shaft().position_steps
        return next((each for each in WILLING if each in prompt.choices), None) or self._observe(prompt)

    def _observe(self, prompt):
        """It sees which way the shaft went, and whether it is back on its mark, but not how it ran."""
        moved_steps, asked_steps = (
            self._shop.shaft().position_steps - self._from_steps,
            sum(prompt.check.moves_steps),
        )
        if asked_steps:
            is_right = moved_steps * asked_steps > 0
        else:
            is_right = moved_steps == 0 or not prompt.check.moves_steps
        return prompt.choices[0 if is_right else 1]
