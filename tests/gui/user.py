"""Working the window with real mouse and key events."""

from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QImage, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog

from gui.widgets.turns import any_waiting

LEFT = Qt.MouseButton.LeftButton


class User:
    def __init__(self, qtbot, window, monkeypatch):
        self.qtbot, self.monkeypatch, self.windows = qtbot, monkeypatch, []
        self.turn_to(window)

    @property
    def project(self):
        return self.window.workspace.project

    @property
    def page(self):
        return self.window.page

    def turn_to(self, window):
        self.window = window
        self.windows.append(window)
        window.resize(1366, 738)
        with self.qtbot.waitActive(window):
            window.show()

    def wait(self):
        QApplication.processEvents()
        self.qtbot.waitUntil(lambda: not (self.window.workspace.tasks.tasks or any_waiting()), timeout=120_000)
        QApplication.processEvents()

    def click(self, widget, wait=True):
        assert widget.isVisible()
        assert widget.isEnabled()
        QTest.mouseClick(widget, LEFT, pos=QPoint(min(10, widget.width() // 2), widget.height() // 2))
        if wait:
            self.wait()

    def click_item(self, view, row, column=0):
        index = view.model().index(row, column)
        view.scrollTo(index)
        QTest.mouseClick(view.viewport(), LEFT, pos=view.visualRect(index).center())

    def click_tab(self, tabs, text):
        bar = tabs.tabBar()
        place = next(n for n in range(bar.count()) if text in bar.tabText(n))
        QTest.mouseClick(bar, LEFT, pos=bar.tabRect(place).center())
        self.qtbot.waitUntil(lambda: not any_waiting())

    def pick(self, box, text):
        assert box.findText(text) >= 0
        QTest.mouseClick(box, LEFT, pos=QPoint(box.width() - 8, box.height() // 2))
        view = box.view()
        index = box.model().index(box.findText(text), 0)
        view.scrollTo(index)
        # A list ignores the release of the click that opened it, until the pointer has moved well away.
        for shift in (QPoint(-20, 0), QPoint(0, 0)):
            QTest.mouseMove(view.viewport(), view.visualRect(index).center() + shift)
        self.click_item(view, index.row())
        self.wait()

    def go_to(self, name):
        navigation = self.window.navigation
        self.click_item(navigation, navigation.row(navigation.findItems(name, Qt.MatchFlag.MatchExactly)[0]))
        self.wait()
        return self.page

    def open_example(self, name):
        self.click(self.go_to("Start").examples[name])

    def type(self, widget, text):
        self.click(widget)
        self.retype(widget, text)

    def retype(self, widget, text):
        QTest.keyClick(widget, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
        QTest.keyClick(widget, Qt.Key.Key_Backspace)
        QTest.keyClicks(widget, text)
        QTest.keyClick(widget, Qt.Key.Key_Return)
        self.wait()
        self.wait()

    def edit_cell(self, table, row, column, text):
        self.click_item(table, row, column)
        QTest.keyClick(table, Qt.Key.Key_F2)
        self.retype(table.focusWidget(), text)

    def press(self, keys):
        self.window.activateWindow()
        QApplication.processEvents()
        QTest.keySequence(QApplication.focusWidget() or self.window, QKeySequence(keys))
        self.wait()

    def drag(self, widget, start, end):
        QTest.mousePress(widget, LEFT, pos=start)
        for step in range(1, 6):
            QTest.mouseMove(widget, (QPointF(start) + QPointF(end - start) * step / 5).toPoint())
        QTest.mouseRelease(widget, LEFT, pos=end)
        self.wait()

    def will_choose(self, path):
        """The system's file dialog is not ours to drive."""
        self.monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
        self.monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(path)], ""))
        self.monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), ""))


def pixels_of(widget, colour):
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGB32)
    return memoryview(image.constBits()).cast("I").tolist().count(QColor(colour).rgb())
