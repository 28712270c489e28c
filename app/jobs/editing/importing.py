"""An import under review: the file's bytes, what the user has said about them, and what they then give."""

from dataclasses import dataclass, field, replace

from ...base.errors import StepdeckError
from ..readers.cells import is_count, is_number
from ..readers.columns import ColumnError, Top
from ..readers.files import is_drawing_or_drill_file, read_data
from ..readers.imported import Answers, Imported, QuestionError, Topic
from ..readers.sheet import text_of

_LARGEST_LIKELY_QUANTITY = 99


@dataclass(frozen=True)
class PendingImport:
    name: str
    data: bytes
    answers: Answers
    imported: Imported | None = None
    trouble: StepdeckError | None = None
    """A QuestionError can be answered."""
    choices: dict[Topic, list[str]] = field(default_factory=dict)
    """All that reading it has offered so far, so that an answer can be changed."""
    headings: list[str] = field(default_factory=list)
    columns_are_proposed: bool = False

    def read(self) -> "PendingImport":
        """It may take seconds, and touches nothing but the remembered columns."""
        try:
            imported = read_data(self.data, self.name, self.answers)
        except ColumnError as question:
            known = replace(self, headings=_titles(question.top))
            if not self.answers.columns and (columns := _proposal(question.top, self.answers)):
                answers = replace(self.answers, columns=columns)
                return replace(known, answers=answers, columns_are_proposed=True).read()
            return replace(known, imported=None, trouble=question)
        except QuestionError as question:
            choices = self.choices | {question.topic: list(question.choices)}
            return replace(self, imported=None, trouble=question, choices=choices)
        except StepdeckError as error:
            return replace(self, imported=None, trouble=error)
        headings = imported.headings if any(imported.headings) or not self.headings else self.headings
        choices = self.choices | {topic: each for topic, each in imported.choices.items() if len(each) > 1}
        return replace(self, imported=imported, trouble=None, choices=choices, headings=headings)

    def with_answer(self, topic: Topic, choice: str) -> "PendingImport":
        if topic == "layers":
            return replace(self, answers=replace(self.answers, layers=[choice] if choice else []))
        if topic == "sheet":
            return replace(self, answers=Answers(self.answers.holes, sheet=choice), headings=[])
        return replace(self, answers=replace(self.answers, **{topic: choice}))  # type: ignore[arg-type]

    def with_column(self, role: str, column: str) -> "PendingImport":
        """`column` is its number from 1, or "none". A role that had it loses it."""
        others = {
            each: given for each, given in self.answers.columns.items() if given != column or given == "none"
        }
        answers = replace(self.answers, columns=others | {role: column})
        return replace(self, answers=answers, columns_are_proposed=False)


def holds_holes(data: bytes, name: str) -> bool:
    """A drawing, a drill file, or a table with an X and a Y. Anything else is taken for a cut list."""
    if is_drawing_or_drill_file(data, name):
        return True
    try:
        return any(read_data(data, name, Answers(holes=True, unit="mm")).headings)
    except QuestionError as question:
        return question.topic not in ("columns", "sheet")
    except StepdeckError:
        return False


def _titles(top: Top) -> list[str]:
    """Without a header, a column is known by its first cell."""
    return [
        heading or next(map(text_of, top.sample(index)), "") for index, heading in enumerate(top.headings)
    ]


def _proposal(top: Top, answers: Answers) -> dict[str, str]:
    """Cells copied without their header: lengths and then small whole numbers, as in the editor."""
    numeric = [
        index
        for index in range(len(top.headings))
        if 2 * sum(map(is_number, top.sample(index))) > len(top.sample(index))
    ]
    if top.header or answers.holes or len(numeric) != 2:
        return {}
    length, count = numeric
    counts = [text_of(cell) for cell in top.sample(count)]
    if all(is_count(each) and each.isdecimal() and int(each) <= _LARGEST_LIKELY_QUANTITY for each in counts):
        return {"length": str(length + 1), "count": str(count + 1)}
    return {}
