"""The block behind each Qt view."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any
from weakref import WeakSet

import pmt
from gnuradio import gr

from .base import Block, message_values

_VIEWS: WeakSet[ViewBlock] = WeakSet()


def all_views(subscribers: Any) -> bool:
    """Whether a port's `message_subscribers`, a PMT list of (alias . port), are views alone."""
    aliases = {str(pmt.car(pmt.nth(i, subscribers))) for i in range(pmt.length(subscribers))}
    return aliases <= {view.alias() for view in list(_VIEWS)}


class ViewBlock(Block, gr.basic_block):
    """Keeps the newest message of one port for a panel, and has one port for the panel's requests.

    The handler only stores the message. It is unpacked in Qt's thread, when a frame is drawn. There
    is no lock, so neither a slow window nor a signal handler in mid-frame can hold up the stream.
    A subclass sets `_panel`, and imports its module only then, so that Qt is needed no sooner.
    """

    _panel: Any

    def __init__(self, name: str, takes: str, sends: str) -> None:
        gr.basic_block.__init__(self, name, None, None)
        self._message: Any = None
        self._unpacked: tuple[Any, Any] = None, None
        self._stopped = False
        self._takes, self._sends = pmt.intern(takes), pmt.intern(sends)
        self.message_port_register_out(self._sends)
        self.message_port_register_in(self._takes)
        self.set_msg_handler(self._takes, self._on_message)
        _VIEWS.add(self)

    def qwidget(self) -> Any:
        """The PyQt5 widget. Show it, or add it to a layout."""
        return self._panel

    def start(self) -> bool:
        self._stopped = False
        return True

    def stop(self) -> bool:
        self._stopped = True
        return True

    def _on_message(self, message: Any) -> None:
        self._message = message

    def _take_last(self) -> None:
        """A block's last message is sent as it stops, when no thread is left to deliver it."""
        while self._stopped and self.nmsgs(self._takes):
            self._on_message(self.delete_head_nowait(self._takes))

    def _newest(self) -> Mapping[str, Any] | None:
        """The newest message's values. They are the same object until another message comes."""
        self._take_last()
        message = self._message
        if message is not self._unpacked[0]:
            try:
                values = dict(message_values(message))
            except (TypeError, ValueError):
                raise ValueError("its messages must be dicts") from None
            self._unpacked = message, values
        return self._unpacked[1]  # type: ignore[no-any-return]

    def _is_heard(self) -> bool:
        """Whether the output port is connected."""
        return not pmt.is_null(self.message_subscribers(self._sends))

    def _send(self, values: Mapping[str, Any]) -> None:
        self.message_port_pub(self._sends, pmt.to_pmt(dict(values)))
