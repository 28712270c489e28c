import threading

import pytest

from stepdeck.base.errors import DeviceError, FileError, InputError, StepdeckError, StoppedError
from stepdeck.base.files import disk
from stepdeck.base.files.textfiles import read_text
from stepdeck.devices.casa import listings
from stepdeck.devices.casa.language.analysis import analyse
from stepdeck.devices.casa.language.parser import parse_command
from stepdeck.devices.casa.progress import DeclinedError, MismatchError
from stepdeck.devices.casa.readback import Layout, read_listing
from stepdeck.devices.casa.simulator.unit import SimulatedUnit
from stepdeck.devices.casa.transfer import SlotRefusal
from stepdeck.devices.state import Quality
from tests.devices.casa.units import LAYOUTS, OLD, SILENT, TERMINALS, Bench, name_of, wires
from tests.support.codes import raises

pytestmark = pytest.mark.usefixtures("long_slices")

BODY = ["mot 2", "x 900", "t 300", "i 1 1 sto", "h", "f 2050", "b 15", "c 0"]
TEXT = "\n".join(BODY)
LONG = "repeat 150\nf 1000\nb 1000\nend"
every_terminal = pytest.mark.parametrize("terminal", TERMINALS, ids=name_of)


@pytest.mark.parametrize(
    "dialect", [TERMINALS[index % 4] | layout for index, layout in enumerate(LAYOUTS)], ids=name_of
)
def test_an_upload_is_verified_and_keeps_what_it_replaces(dialect):
    bench = Bench(**dialect)
    bench.upload(TEXT, 2)
    assert (bench.slots, bench.working, bench.steps_made) == (OLD | {2: BODY}, BODY, 0)
    assert bench.progress.results == ["Slot 2 holds the program (8 commands, verified)."]
    kept = [analyse(read_text(path).content).programs[0] for path in bench.progress.copies]
    assert [(program.slot, wires(program.commands)) for program in kept] == [(None, ["b 7"]), (2, OLD[2])]
    assert not bench.questions


def test_a_stop_does_not_wait_for_a_backup_and_nothing_is_replaced_without_one():
    bench, disk_is_free, stop_is_waiting = Bench(), threading.Event(), []
    give_way = bench.channel.give_way

    def stop_once_the_backup_waits():
        if not (disk._waiting.empty() or stop_is_waiting):
            stop_is_waiting.append(bench.worker.stop())
        give_way()

    disk_is_stalled = threading.Event()
    disk.later(lambda: (disk_is_stalled.set(), disk_is_free.wait()))
    disk_is_stalled.wait()
    bench.channel.give_way = stop_once_the_backup_waits
    try:
        with pytest.raises(StoppedError):
            bench.upload(TEXT, 2)
    finally:
        disk_is_free.set()
    assert (bench.slots, bench.working) == (OLD, ["b 7"])


def test_the_lines_of_an_upload_come_in_the_manuals_order():
    bench = Bench()
    began_s = bench.clock.now_s()
    bench.upload("f 100\nw 0", 4)
    lines = [line for line in bench.heard_since(began_s).split(b"\r") if line != b"c"]
    assert b" ".join(lines).endswith(b"clr p f 100 w 0 q q q l save 4 x clr load 4 l ")


@every_terminal
@pytest.mark.parametrize("when_busy", ["drop", "answer"])
def test_a_save_is_waited_for_whatever_a_busy_unit_does(terminal, when_busy):
    bench = Bench(**terminal, when_busy=when_busy)
    bench.upload(TEXT, 2)
    assert bench.slots == OLD | {2: BODY}
    assert bench.progress.results == ["Slot 2 holds the program (8 commands, verified)."]


def test_a_bare_body_goes_to_working_memory_only():
    bench = Bench()
    bench.upload(TEXT)
    assert (bench.slots, bench.working) == (OLD, BODY)
    assert "working memory only" in bench.progress.results[0]


@pytest.mark.parametrize(
    "dialect", [*TERMINALS, SILENT | {"unstorable": "store", "lenient": True}], ids=name_of
)
def test_no_lost_p_moves_a_motor(dialect):
    clean = Bench(**dialect)
    clean.upload("f 100\nb 40")
    count = clean.heard_since(0).count(b"p")
    for skip in range(max(count - 3, 0), count):
        bench = Bench(**dialect)
        bench.damage(b"p", b"", skip=skip)
        bench.upload("f 100\nb 40")
        assert (bench.steps_made, bench.working) == (0, ["f 100", "b 40"])


def test_a_unit_that_cannot_prove_programming_mode_needs_consent():
    bench = Bench(**SILENT, unstorable="store")
    with pytest.raises(DeclinedError, match="no sign of programming mode"):
        bench.upload(TEXT, 2)
    assert bench.slots == OLD
    bench.agrees = True
    bench.upload(TEXT, 2)
    assert bench.slots == OLD | {2: BODY}


@every_terminal
@pytest.mark.parametrize(
    ("marker", "lenient", "tail"), [(b"\rh", False, LONG), (b"5\ra", True, "")], ids=["long", "lenient"]
)
def test_a_body_line_that_turns_into_q_moves_nothing(terminal, tail, marker, lenient):
    bench = Bench(**terminal, lenient=lenient)
    bench.simulator.delay_s = 0.016
    bench.damage(marker, b"q")
    text = f"m 0\nw 5\na 3000\nf 50\nh\nf 60\n{tail.replace('150', '50')}"
    bench.upload(text, 2)
    assert bench.slots[2] == wires(analyse(text).programs[0].commands)
    assert bench.steps_made == 0


@every_terminal
@pytest.mark.parametrize("arrives", [b"", b"0", b"2"])
def test_a_damaged_save_leaves_every_slot_as_it_was(terminal, arrives):
    bench = Bench(**terminal)
    bench.damage(b"save 3", arrives)
    with pytest.raises(DeviceError):
        bench.upload(TEXT, 3)
    bench.run_for(2)
    assert bench.slots == OLD
    assert terminal["echo"] or "old program is now back" in bench.progress.results[0]


@pytest.mark.parametrize("arrives", [b"", b"2"])
@pytest.mark.parametrize("skip", [0, 1])
def test_a_damaged_load_is_not_taken_for_the_slot(arrives, skip):
    bench = Bench(**SILENT)
    bench.damage(b"load 3", arrives, skip=skip)
    assert wires(bench.transfer(lambda work: work.read([3]))[3].commands) == OLD[3]


@every_terminal
def test_a_stored_query_is_not_taken_for_an_echo(terminal):
    bench = Bench(**terminal)
    bench.upload("c\nw 1\nc", 2)
    assert bench.slots[2] == ["c", "w 1", "c"]


@every_terminal
def test_a_listing_that_pauses_is_read_whole(terminal):
    bench = Bench(**terminal, working=["f 1", "f 2", "f 3"])
    transmit = bench.simulator.transmit
    bench.simulator.transmit = lambda data: transmit(b"\0" * 200 + data if data.startswith(b"f 2") else data)
    bench.simulator.damage_outbound = lambda byte: bytes([byte]) if byte else b""
    assert wires(bench.transfer(lambda work: work.read_working()).commands) == ["f 1", "f 2", "f 3"]


def test_a_garbled_listing_is_read_again():
    bench = Bench()
    bench.damage(b"f 13", b"", outbound=True)
    assert wires(bench.transfer(lambda work: work.read([3]))[3].commands) == OLD[3]


@pytest.mark.parametrize(
    ("stored", "difference", "cause"),
    [
        (["f 200"] * 2, 'Line 6: "f 2050" is "f 200" on the unit', "twice in the same way"),
        (["f 200", "f 205"], 'Line 6: "f 2050" is "f 205" on the unit', "Check the cable"),
        ([None] * 2, 'Line 6: "f 2050" is missing on the unit', "twice in the same way"),
    ],
)
@pytest.mark.parametrize("layout", [{}, {"whole_words": True, "columns": 3, "heading": True}], ids=name_of)
def test_a_mismatch_names_its_lines_and_leaves_flash_alone(stored, difference, cause, layout):
    bench, stored = Bench(**SILENT, **layout), iter(stored)
    bench.agrees, store = True, bench.simulator._store

    def store_otherwise(command):
        if line := next(stored) if command.wire == "f 2050" else command.wire:
            store(parse_command(line))

    bench.simulator._store = store_otherwise
    with pytest.raises(MismatchError, match=f"Slot 2 is untouched.*{cause}") as caught:
        bench.upload(TEXT, 2)
    bench.run_for(1)
    assert (caught.value.differences, bench.slots, bench.working) == ([difference], OLD, ["b 7"])
    assert not bench.questions


def test_a_program_that_was_damaged_on_the_way_is_sent_again():
    bench = Bench(**SILENT)
    bench.damage(b"f 205", b"")
    bench.upload(TEXT, 2)
    assert bench.slots == OLD | {2: BODY}


def test_a_stored_p_is_a_mismatch_and_not_merely_unreadable():
    listing = read_listing(["p", "f 1", "b 1"])
    assert not listing.could_be([parse_command("f 1"), parse_command("b 1")], Layout())


def test_a_character_lost_in_the_rehearsal_does_not_spoil_the_upload():
    bench = Bench(**SILENT, unstorable="store", lenient=True)
    bench.damage(b"p\r", b"", skip=1)
    bench.upload(TEXT, 2)
    assert bench.slots == OLD | {2: BODY}


def test_flash_that_reads_back_wrong_is_reported():
    class Worn(dict):
        def __setitem__(self, slot, commands):
            super().__setitem__(slot, commands[:-1])

    bench = Bench()
    bench.unit.slots = Worn(bench.unit.slots)
    with pytest.raises(MismatchError):
        bench.upload(TEXT, 2)
    assert bench.slots[2] == BODY[:-1]


@every_terminal
@pytest.mark.parametrize("agrees", [False, True])
def test_a_listing_that_is_not_understood_is_saved_only_by_consent(terminal, agrees):
    bench = Bench(**terminal, coded_listing=True, working=())
    bench.agrees = agrees
    if agrees:
        bench.upload("f 1", 2)
        assert "NOT verified" in bench.progress.results[0]
    else:
        with pytest.raises(DeclinedError):
            bench.upload("f 1", 2)
    assert bench.slots == (OLD | {2: ["f 1"]} if agrees else OLD)
    assert [question.listing for question in bench.questions] == [("662031",)]


def test_copies_never_overwrite_each_other_and_are_not_repeated():
    first, second, again = (
        listings.keep_copy(1, read_listing([line]), "A/B") for line in ("f 1", "f 2", "f 1")
    )
    assert first == again != second
    assert "\nf 1\n" in read_text(first).content


def test_nothing_is_replaced_if_its_copy_cannot_be_kept(user_home):
    (user_home / "backups").write_text("in the way", encoding="utf-8")
    bench = Bench()
    with pytest.raises(FileError):
        bench.upload(TEXT, 2)
    assert (bench.slots, bench.working) == (OLD, ["b 7"])


@every_terminal
@pytest.mark.parametrize("working", [[], OLD[1], ["b 7"]])
def test_reading_a_slot_puts_the_working_program_back(terminal, working):
    bench = Bench(**terminal, working=working)
    assert wires(bench.transfer(lambda work: work.read([4]))[4].commands) == OLD[4]
    assert (bench.working, bench.slots, bench.steps_made) == (working, OLD, 0)


def test_a_backup_restores_every_slot_even_an_empty_or_faulty_one():
    bench = Bench()
    bench.unit.slots[2], bench.unit.slots[4] = [], list(map(parse_command, ["x 100", "t 900"]))
    found = bench.transfer(lambda work: work.read(range(5)))
    text = "\n".join(listings.as_file(slot, listing, "Bench") for slot, listing in found.items())
    assert analyse(text).errors
    other = Bench(**SILENT)
    other.unit.slots[0] = other.unit.slots[1] = []
    other.transfer(lambda work: work.restore(listings.plan_restore(text)))
    assert (other.slots, other.working) == (bench.slots, OLD[1])
    with pytest.raises(InputError, match="not a backup"):
        listings.plan_restore(TEXT)


def test_the_slot_option_moves_one_program_or_picks_among_several():
    two = analyse("clr\np\nw 1\nq\nsave 0\nclr\np\nw 2\nq\nsave 1")
    assert [(each.slot, wires(each.commands)) for each in listings.plan_uploads(two, 1)] == [(1, ["w 2"])]
    assert [each.slot for each in listings.plan_uploads(analyse("clr\np\nw 1\nq\nsave"), 3)] == [3]
    for slot, message in ((2, "none of them"), (5, "from 0 to 4")):
        with pytest.raises(InputError, match=message):
            listings.plan_uploads(two, slot)


def test_differences_in_a_long_repetitive_program_are_few():
    (program,) = analyse("repeat 3000\nf 1\nb 1\nend").programs
    lines = wires(program.commands)
    del lines[4001]
    assert listings.differences(program.steps, read_listing(lines)) == [
        'Line 3: "b 1" is missing on the unit'
    ]


@every_terminal
def test_running_a_slot_shows_the_units_messages(terminal):
    bench = Bench(**terminal)
    bench.transfer(lambda work: work.run(4))
    assert bench.state("1").moving
    bench.run_until(lambda: not bench.state("1").moving, within_s=3)
    assert (bench.steps_made, list(bench.driver.messages)) == (14, ["done f 14"])
    assert bench.quality("1") is Quality.UNKNOWN


def test_an_empty_slot_is_not_run():
    bench = Bench()
    bench.unit.slots[4] = []
    with raises(SlotRefusal.EMPTY, DeviceError, slot=4):
        bench.transfer(lambda work: work.run(4))
    assert (bench.working, bench.steps_made) == (["b 7"], 0)


@every_terminal
@pytest.mark.parametrize("uploads", [False, True], ids=["back-up", "upload"])
def test_the_slots_of_a_stopped_unit_do_not_pass_for_empty(terminal, uploads):
    bench = Bench(**terminal)
    bench.operate("Front panel", "STOP")
    with raises(SlotRefusal.NOT_READY, DeviceError):
        bench.upload(TEXT, 2) if uploads else bench.transfer(lambda work: work.read(range(5)))
    assert b"save" not in bench.heard_since(0)
    bench.operate("Front panel", "RESET")
    bench.run_until(lambda: not bench.driver.is_occupied, within_s=3)
    assert wires(bench.transfer(lambda work: work.read([2]))[2].commands) == OLD[2]


def test_stop_pressed_just_before_a_save_leaves_the_slot_reported_as_unread():
    bench, obey = Bench(), SimulatedUnit.obey

    def stop_before_save(command):
        if command.word == "save":
            bench.unit.press("sto")
        obey(bench.unit, command)

    bench.unit.obey = stop_before_save
    with raises(SlotRefusal.NOT_READY, DeviceError):
        bench.upload(TEXT, 2)
    assert bench.slots == OLD | {2: BODY}
    assert "not read back" in bench.progress.results[0]


@every_terminal
def test_a_blank_unit_takes_an_upload(terminal):
    bench = Bench(**terminal, working=())
    bench.unit.slots = {slot: [] for slot in OLD}
    bench.upload(TEXT, 2)
    assert (bench.slots[2], bench.working, bench.steps_made, bench.progress.copies) == (BODY, BODY, 0, [])


def test_a_slot_whose_load_changes_nothing_is_empty_if_another_loads():
    bench, obey = Bench(), SimulatedUnit.obey
    bench.unit.obey = lambda command: command.wire == "load 2" or obey(bench.unit, command)
    assert bench.transfer(lambda work: work.read([2]))[2].commands == ()
    assert bench.working == ["b 7"]


def watch(bench, look, every_s=0.05):
    look()
    bench.clock.call_later(every_s, lambda: watch(bench, look, every_s))


@pytest.mark.parametrize("prompt", [False, True])
def test_sending_keeps_up_with_the_wire_and_readings_stay_fresh(prompt):
    bench, seen = Bench(prompt=prompt), []
    watch(bench, lambda: seen.append((bench.progress.stage, bench.quality("1"))))
    bench.upload(LONG)
    sending_s = sum(stage.startswith("Sending") for stage, _ in seen) * 0.05
    assert sending_s - 1.0 < 1.5 * 300 * len("f 1000\r") / 960  # a second goes on entering and leaving
    assert {quality for _, quality in seen} == {Quality.ESTIMATED}


def test_cancel_in_a_long_listing_is_prompt_and_is_no_fault():
    bench = Bench(working=["f 1000"] * 1500)
    bench.clock.call_later(1, bench.progress.cancelled.set)
    began_s = bench.clock.now_s()
    with pytest.raises(StoppedError):
        bench.upload(TEXT, 2)
    assert bench.clock.now_s() - began_s < 1.2
    bench.run_for(14)
    assert (bench.snapshot.fault, bench.driver.is_occupied, len(bench.working)) == (None, False, 1500)
    assert not bench.state("1").lost


@every_terminal
def test_closing_in_mid_upload_leaves_programming_mode(terminal):
    bench = Bench(**terminal)
    watch(bench, lambda: (bench.progress.fraction or 0) > 0.1 and bench.worker.close())
    with pytest.raises(StoppedError):
        bench.upload(LONG, 2)
    bench.wait(bench.worker.closed, within_s=0.5)
    assert (bench.working, bench.simulator.programming, bench.slots) == ([], False, OLD)


@pytest.mark.parametrize("terminal", TERMINALS[:3], ids=name_of)
def test_a_restart_in_mid_upload_moves_nothing(terminal):
    bench, done = Bench(**terminal), []
    bench.unit.slots[0] = []
    watch(
        bench,
        lambda: done or (bench.progress.fraction or 0) < 0.1 or done.append(bench.simulator.power_cycle()),
    )
    try:
        bench.upload(LONG, 2)
    except StepdeckError:
        assert bench.slots[2] == OLD[2]
    assert done
    assert bench.steps_made == 0
