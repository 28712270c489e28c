"""Programs to and from a unit's slots, on the link's thread. Flash is written only after a read-back."""

import concurrent.futures
import contextlib
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from ...base.errors import DeviceError, PortError, ReplyError, StepdeckError, StoppedError
from ...base.files import disk
from ...base.messages import Code, Prompt
from ..channel import SLICE_S
from ..retrying import until
from . import listings, protocol
from .conversation import PACE_HINT
from .driver import FLASH_S, UnitDriver
from .language.commands import DEFAULT_SLOT, SLOTS, Command
from .language.summary import counted
from .listings import Upload, place_name
from .programming import MARKER, Programmer
from .progress import (
    Consent,
    DeclinedError,
    MismatchError,
    Progress,
)
from .readback import Listing, read_listing

_ABANDONING_S = 1.0
_PUBLISH_S = 0.1
_KEEP_ALIVE_S = 0.3
_SHOW_SPEED = "x"
_EMPTIED = "The unit's working memory is left empty, so that START cannot run the wrong program."
_NOT_YET_EMPTIED = (
    "The unit's working memory may hold the wrong program, so do not press START. "
    "It is emptied when the unit answers again, if Stepdeck is still connected."
)


class SlotRefusal(Code):
    EMPTY = "Slot {slot} is empty.", "Upload a program to it first."
    NOT_READY = (
        "The unit does not load any slot: it is not ready, or they are all empty.",
        "If its READY lamp is not lit, press RESET. Then try again.",
    )


@contextlib.contextmanager
def transfer(driver: UnitDriver, progress: Progress) -> Iterator["Transfer"]:
    """However it ends, the unit is told to leave programming mode."""
    channel, conversation = driver.channel, driver.conversation
    driver.require_idle()
    stop_is_waiting, work = channel.stop_is_waiting, Transfer(driver, progress)
    channel.stop_is_waiting = lambda: progress.cancelled.is_set() or stop_is_waiting()
    conversation.on_answer = work.keep_fresh
    try:
        conversation.recover()
        try:
            yield work
        except StepdeckError as error:
            if not isinstance(error, ReplyError | PortError | StoppedError):
                work.undo()
            raise
    except BaseException:
        work.abandon()
        raise
    finally:
        channel.stop_is_waiting = stop_is_waiting
        conversation.on_answer = lambda: None


class Transfer:
    def __init__(self, driver: UnitDriver, progress: Progress) -> None:
        self._driver, self._conversation, self._progress = driver, driver.conversation, progress
        self._programmer = Programmer(driver.conversation, send_ahead=driver.settings.send_ahead)
        self._slots = progress.slots
        self._working = Listing((), ())
        """As it was found."""
        self._disturbed = False
        """Working memory holds something that nobody asked for."""
        self._loads = False
        """The unit has been seen to obey `load`."""
        self._may_ask_of_slots = False
        self._agreed: list[Prompt] = []
        self._published_at_s = 0.0
        self._listing_bytes = range(0)

    def upload(self, uploads: Sequence[Upload]) -> None:
        self._set_aside()
        self._may_ask_of_slots = True
        for slot in dict.fromkeys(upload.slot for upload in uploads):
            if slot is not None:
                self._keep(slot, self._read_slot(slot))
        if self._progress.shows_changes and (changes := listings.changes(uploads, self._slots)):
            self._require_consent(Consent.REPLACING.prompt(changes))
        if self._conversation.dialect.echo != "character" and self._slots:
            # A damaged save cannot be seen in time here, so the slot that it may hit must be known.
            for slot in sorted(set(SLOTS) - set(self._slots)):
                self._slots[slot] = self._load_and_list(slot)
        for upload in uploads:
            self._upload(upload)
        self._disturbed = False

    def restore(self, uploads: Sequence[Upload]) -> None:
        self.upload(uploads)
        self._load(DEFAULT_SLOT)  # as after power-on
        self._disturbed = False

    def read(self, slots: Sequence[int]) -> dict[int, Listing]:
        """Reading a slot replaces the working program, which is put back afterwards."""
        self._set_aside()
        found = {slot: self._read_slot(slot) for slot in slots}
        self._put_back(may_ask=True)
        return found

    def read_working(self) -> Listing:
        self._stage("Reading the working program")
        return self._programmer.read_agreed()

    def run(self, slot: int | None) -> None:
        if slot is not None:
            self._set_aside()
            if not self._read_slot(slot).entries:
                raise DeviceError(SlotRefusal.EMPTY(slot=slot))
            self._disturbed = False
        self._driver.run()

    def keep_fresh(self) -> None:
        now_s = self._driver.now_s()
        if now_s > self._published_at_s + _PUBLISH_S:
            self._published_at_s = now_s
            if span := self._listing_bytes:
                listed_bytes = self._conversation.received_bytes - span.start
                self._progress.fraction = min(listed_bytes / len(span), 1.0)
            self._driver.vouch()
            self._driver.publish()

    def undo(self) -> None:
        """After a refusal, with the link sound. The first error matters more than any that comes of this."""
        if self._disturbed:
            with contextlib.suppress(StepdeckError):
                self._put_back(may_ask=False)

    def abandon(self) -> None:
        """Briefly, since the port may be about to close. What is left undone, polling does later."""
        driver, conversation = self._driver, self._conversation
        end_s, outcome = driver.now_s() + _ABANDONING_S, _NOT_YET_EMPTIED
        driver.channel.stop_is_waiting = lambda: driver.now_s() > end_s
        driver.cut_off(holds_fragment=self._disturbed)
        with contextlib.suppress(StepdeckError):
            if self._disturbed or conversation.half_typed:
                conversation.end_programming()
            if self._disturbed:  # never blind: a unit that heard only the r of clr would run
                self._programmer.clear()
                outcome = _EMPTIED
        if self._disturbed:
            self._progress.results.append(outcome)

    def _upload(self, upload: Upload) -> None:
        slot = upload.slot
        held = self._send_verified(upload)
        how = counted(len(upload.steps), "command") + (
            ", verified" if held.commands is not None else ", NOT verified"
        )
        if slot is None:
            self._progress.results.append(f"Sent to working memory only ({how}). It is lost at power-off.")
        else:
            if self._slots[slot] != held:
                self._save_and_check(slot, upload, held)
            self._progress.results.append(f"Slot {slot} holds the program ({how}).")

    def _send_verified(self, upload: Upload) -> Listing:
        """Damage spoils a listing too, but not in the same way twice."""
        commands, purpose, layout = upload.commands, f"for {place_name(upload.slot)}", self._programmer.layout
        first = self._send(commands, purpose)
        if first.commands == commands:
            return first
        if not first.could_be(commands, layout):
            self._programmer.slow_down()
        held = self._send(commands, f"{purpose} again")
        if held.commands == commands:
            return held
        if held != first or not held.could_be(commands, layout):
            raise _mismatch(upload, held, is_repeated=held == first)
        if upload.slot is not None:
            self._require_consent(Consent.UNVERIFIED.prompt(held.lines))
            if self._programmer.read_agreed() != held:
                raise DeviceError("The unit's working program changed while you were asked.", "Upload again.")
        return held

    def _save_and_check(self, slot: int, upload: Upload, held: Listing) -> None:
        results = self._progress.results
        results.append(f"Slot {slot} holds its old program or the whole new one; it was not read back.")
        saved = self._save(slot, held)
        results.pop()
        before, self._slots[slot] = self._slots[slot], saved
        if saved == held:
            return
        if saved != before:
            raise MismatchError(
                f"Slot {slot} read back differently after it was saved.",
                "Its flash memory may be worn. Do not run it; upload again, or use another slot.",
                listings.differences(upload.steps, saved),
            )
        if self._conversation.dialect.echo != "character":
            self._undo_stray_save(slot, held)
        raise DeviceError(f"The unit did not save slot {slot}, which keeps its old program.", "Upload again.")

    def _save(self, slot: int, held: Listing) -> Listing:
        self._stage(f"Saving slot {slot}")
        self._disturbed = False  # nothing may clear it while the unit is saving
        self._conversation.order(f"save {slot}", FLASH_S)
        self._await_flash()
        self._stage(f"Checking slot {slot}")
        self._loads = False  # STOP may have been pressed since
        saved = self._load_and_list(slot, held)
        return saved if saved == held else self._read_slot(slot, remember=False)

    def _await_flash(self) -> None:
        """A unit that answers while it is busy has ended its save only when it takes other commands too."""
        end_s = self._driver.now_s() + FLASH_S
        while protocol.refusal_in(self._conversation.command(_SHOW_SPEED)) and self._driver.now_s() < end_s:
            self._driver.channel.pause(_KEEP_ALIVE_S)

    def _undo_stray_save(self, meant: int, held: Listing) -> None:
        for slot, old in list(self._slots.items()):
            if slot != meant and old != held and self._read_slot(slot, remember=False) == held:
                results = self._progress.results
                self._keep(slot, old)
                results.append(f"A damaged save overwrote slot {slot}. Its old program is among the backups.")
                resent = old.commands is not None and self._send(old.commands, f"back to slot {slot}") == old
                if resent and self._save(slot, old) == old:
                    results[-1] = f"A damaged save went to slot {slot}, whose old program is now back."

    def _send(self, commands: Sequence[Command], purpose: str) -> Listing:
        """What the unit then lists."""
        self._disturbed = True
        self._stage("Making sure of programming mode")
        if commands and not self._programmer.can_prove_mode():
            self._require_consent(Consent.NO_SIGN.prompt())

        def on_line(number: int) -> None:
            self._progress.fraction = number / len(commands)
            self.keep_fresh()

        self._stage(f"Sending the program {purpose}")
        self._programmer.store(commands, on_line)
        self._stage("Reading it back")
        held = self._list(sum(len(command.wire) + 2 for command in commands))
        return held if held.commands == tuple(commands) else self._programmer.read_agreed(first=held)

    def _put_back(self, *, may_ask: bool) -> None:
        self._stage("Putting the working program back")
        if not self._reload_or_resend(self._working, may_ask=may_ask):
            self._clear()
            self._progress.results.append(f"The working program could not be put back. {_EMPTIED}")
        self._disturbed = False

    def _reload_or_resend(self, working: Listing, *, may_ask: bool) -> bool:
        def is_in(slots: Iterable[int]) -> bool:
            return any(self._load_and_list(slot, working) == working for slot in slots)

        def is_resent() -> bool:
            commands = working.commands or ()
            return until(lambda: self._send(commands, "back to working memory") == working, tries=2)

        if not working.entries:
            self._clear()
            return True
        known = self._slots
        if is_in(
            slot for slot in SLOTS if known.get(slot, working if slot == DEFAULT_SLOT else None) == working
        ):
            return True
        can_send = working.commands is not None and not self._programmer.obstacle
        if can_send and (self._programmer.can_prove_mode() or Consent.NO_SIGN.prompt() in self._agreed):
            return is_resent()
        return is_in(slot for slot in SLOTS if slot not in known) or (can_send and may_ask and is_resent())

    def _set_aside(self) -> None:
        """Read the working program and keep a copy, before anything replaces it."""
        working = self.read_working()
        if working.commands is None:
            self._require_consent(Consent.UNREAD_WORKING.prompt(working.lines))
        self._keep(None, working)
        self._working = working
        self._stage("Learning the unit's ways")
        self._disturbed = True
        self._programmer.rehearse()
        self._working = read_listing(working.lines, self._programmer.layout)
        if self._working != working:
            self._keep(None, self._working)

    def _read_slot(self, slot: int, *, remember: bool = True) -> Listing:
        self._stage(f"Reading slot {slot}")
        listing = self._programmer.read_agreed(lambda: self._load_and_list(slot))
        if not listing.entries and not self._loads:
            self._require_loading(slot)
            listing = self._programmer.read_agreed(lambda: self._load_and_list(slot))
        self._loads = True
        if remember:
            self._slots[slot] = listing
        return listing

    def _require_loading(self, first: int) -> None:
        """A unit loads only while it is ready to run. After STOP, every slot would pass for empty."""
        programmer, said = self._programmer, []
        for _ in range(2):  # a lost character can keep the marker out
            programmer.store([MARKER], lambda _number: None)
            if (marked := programmer.read_agreed()).entries:
                break
        # The others too, since loading a slot that was never written may change nothing.
        for slot in dict.fromkeys((first, *SLOTS)):
            said += self._conversation.command(f"load {slot}", within_s=FLASH_S)
            if programmer.read_agreed() != marked:
                return
        reason = protocol.why_not_loaded(said)
        if reason == "unclear" and self._may_ask_of_slots:
            self._require_consent(Consent.NO_SLOT_LOADS.prompt((said[0],)))
        elif reason != "empty":
            raise DeviceError(SlotRefusal.NOT_READY())

    def _load_and_list(self, slot: int, expected: Listing | None = None) -> Listing:
        self._load(slot)
        return self._list(sum(len(line) + 2 for line in expected.lines) if expected else 0)

    def _load(self, slot: int) -> None:
        self._clear()  # or a lost load would leave the last program to be taken for this slot's
        self._conversation.command(f"load {slot}", within_s=FLASH_S)  # it may refuse an empty slot

    def _clear(self) -> None:
        self._disturbed = True
        self._programmer.clear()

    def _list(self, expected_bytes: int = 0) -> Listing:
        start = self._conversation.received_bytes
        self._listing_bytes = range(start, start + expected_bytes)
        listing = self._programmer.read()
        self._listing_bytes = range(0)
        return listing

    def _keep(self, slot: int | None, listing: Listing) -> None:
        """Nothing goes on until the copy is on disk, but a stop does not wait for that."""
        if listing.lines:
            copy = disk.submit(partial(listings.keep_copy, slot, listing, self._progress.source))
            while concurrent.futures.wait([copy], SLICE_S).not_done:
                self._driver.channel.give_way()
            self._progress.copies.append(copy.result())

    def _stage(self, stage: str) -> None:
        self._progress.stage, self._progress.fraction = stage, None

    def _require_consent(self, prompt: Prompt) -> None:
        if prompt in self._agreed:
            return
        self._stage("Waiting for your answer")
        answer = self._progress.ask(prompt)
        try:
            while not answer.done():
                self._driver.channel.pause(_KEEP_ALIVE_S)
                self._conversation.synchronise()
        finally:
            answer.cancel()
        if answer.cancelled():
            raise StoppedError
        if not answer.result():
            raise DeclinedError(prompt)
        self._agreed.append(prompt)


def _mismatch(upload: Upload, held: Listing, *, is_repeated: bool) -> MismatchError:
    if not is_repeated:
        why = f"It differed in another way the second time. Check the cable. {PACE_HINT}"
    elif held.entries == upload.commands[: len(held.entries)]:
        why = f"Twice it kept only {counted(len(held.entries), 'command')}, so its memory seems to be full."
    else:
        why = f"It did so twice in the same way: it drops or changes these commands itself. {PACE_HINT}"
    untouched = "" if upload.slot is None else f"Slot {upload.slot} is untouched. "
    differences = listings.differences(upload.steps, held)
    return MismatchError("The unit read back a different program.", untouched + why, differences)
