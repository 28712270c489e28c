"""The guided check's steps for an S100SMC. How it sends its counts shows in any move's fault."""

from ..kind import Answer, Check

CHECKS = (
    Check(
        "Only one motor turns",
        "This motor turns 50 steps and back. Watch the other two.",
        (50, -50),
        60,
        "Did the other two motors stay still?",
        answers=(
            Answer("They stayed still", "A count of 0 keeps a motor still, as assumed."),
            Answer("Another one moved", "Unplug the motors that must stay still, and please report it."),
        ),
    ),
    Check(
        "Ramp steps",
        "Mark the shaft. It turns 40 steps in one ramped move, and comes back in moves too short to ramp.",
        (40, *[-2] * 20),
        120,
        "Is it back on its mark?",
        answers=(
            Answer("Yes", "A ramp adds as many steps as assumed."),
            Answer(
                "No",
                "This board's ramp has another length. Moves are exact without it.",
                lambda _board, _motor: {"ramp": False},
            ),
        ),
    ),
    Check(
        "Answers during a move",
        "The motor turns 120 steps and back, and the panel asks the board whether it is there.",
        (120, -120),
        120,
        answers=(
            Answer("It answers", "A silent board will be noticed during a move."),
            Answer(
                "No answer, or not asked",
                "A silent or restarted board is noticed only when its move is overdue.",
                lambda _board, _motor: {"watch": "never"},
            ),
        ),
        probe=lambda driver, _axis: int(not driver.answers_in_motion),
    ),
    Check(
        "Smooth running",
        "The motor turns 400 steps and back. Listen for a tick four times a second.",
        (400, -400),
        200,
        "Did it run evenly?",
        answers=(
            Answer("Evenly", "Questions during a move do not disturb the steps."),
            Answer(
                "It ticked or stuttered",
                "The board pauses to answer, so it should not be asked during moves.",
                lambda _board, _motor: {"watch": "never"},
            ),
        ),
    ),
)
