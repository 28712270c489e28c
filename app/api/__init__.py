"""The Python names of docs/python.md. They block, while the Session runs on a thread of its own."""

from .axis import Axis, Move
from .machine import Machine, connect, open
from .programs import Problem, check_program

__all__ = ["Axis", "Machine", "Move", "Problem", "check_program", "connect", "open"]
