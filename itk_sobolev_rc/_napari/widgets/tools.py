"""The buttons of tools, and the tools that finish a result of any tab."""

from collections.abc import Callable
from functools import partial

from qtpy.QtWidgets import QPushButton, QWidget

from .. import edits
from .controls import button, column, note, row
from .editor import Editor
from .pointer import Gesture, Pointer, Tool


def tool_button(pointer: Pointer, tool: Tool) -> QPushButton:
    """It stays down while its tool is in hand."""

    def show() -> None:
        made.setChecked(pointer.tool is tool)

    def toggle() -> None:
        show()  # Taking it may fail.
        pointer.take(None if pointer.tool is tool else tool)

    made = button(tool.name, toggle, tool.advice)
    made.setCheckable(True)
    pointer.taken.connect(show)
    return made


class Tools(QWidget):
    def __init__(self, editor: Editor, pointer: Pointer) -> None:
        super().__init__()
        self._editor, self._pointer = editor, pointer
        split, merge = partial(self._edit, "Split", edits.split), partial(self._edit, "Merge", edits.merge)
        tools = [
            Tool("Select", "Click an object; or the background, to begin a new one.", "click", self._select),
            Tool("Split", "Click once in each of the object's two parts.", "pair", split),
            Tool("Merge", "Click once in each of the two objects.", "pair", merge),
            Tool("Delete", "Click an object.", "click", partial(self._edit, "Delete", edits.delete)),
            Tool("Brush", "Paint the selected object by hand. [ and ] change the size.", "paint"),
            Tool("Eraser", "Erase by hand. [ and ] change the size.", "erase"),
        ]
        buttons = [tool_button(pointer, tool) for tool in tools]
        buttons += [button("Undo", self.undo, "Ctrl+Z"), button("Redo", editor.redo, "Ctrl+Shift+Z")]
        self.advice = note(lines=2)
        column(row(*buttons[:4]), row(*buttons[4:]), self.advice, on=self)
        pointer.taken.connect(self._advise)
        self._advise()

    def undo(self) -> None:
        if not self._pointer.forget_first():
            self._editor.undo()

    def _advise(self) -> None:
        tool = self._pointer.tool
        self.advice.setText(f"{tool.name}: {tool.advice}" if tool else "Pick a tool, and use it in the image.")

    def _edit(self, title: str, edit: Callable[..., edits.Change], gesture: Gesture) -> None:
        self._editor.edit(title, lambda job: edit(job, *gesture.pixels.tolist()))

    def _select(self, gesture: Gesture) -> None:
        result = self._editor.needed_result()
        if label := int(result.labels.flat[gesture.pixels[0]]):
            result.select(label)
        else:
            result.select_new()
