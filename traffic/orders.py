"""One vehicle's orders: stitched updates, one in flight, resent until they are acknowledged."""

import math
from collections.abc import Sequence

from traffic.context import Context
from vda5050.messages import Error, Order, OrderEdge, OrderNode, State
from vda5050.order_rules import decision_point, is_rejection


class OrderStream:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.order_id = ""
        """The order that may still be extended; empty if there is none."""
        self.update_id = 0
        self.stitch: OrderNode | None = None
        """The last released node that was sent."""
        self.acknowledged = 0
        """The sequence id of the last released node that the vehicle is known to have."""
        self.has_horizon = False
        self.pending: Order | None = None
        self.sent_at = -math.inf
        self.refusal: str | None = None
        """Why the vehicle did not take the last message. Whoever acts on it clears it."""
        self._first_sent_at = -math.inf
        self._old_errors: Sequence[Error] = ()

    def send(
        self,
        state: State,
        order_id: str,
        nodes: Sequence[OrderNode],
        edges: Sequence[OrderEdge],
        now: float,
    ) -> None:
        """Send a new order, or an update that begins with `stitch`."""
        if order_id == self.order_id:
            self.update_id += 1
        else:
            self.order_id, self.update_id, self.acknowledged = order_id, 0, 0
        self.pending = Order(state.address, state.version, order_id, self.update_id, nodes, edges)
        self.stitch, self.has_horizon = decision_point(self.pending), not nodes[-1].released
        self._old_errors = state.errors
        self._first_sent_at = self.sent_at = now
        self._context.output.messages.append(self.pending)

    def close(self) -> None:
        """Forget the order, so that the next message begins a new one."""
        self.order_id, self.stitch, self.pending, self.has_horizon = "", None, None, False

    def note(self, state: State) -> None:
        """Look for the answer to the message in flight."""
        pending = self.pending
        if pending is None or self.stitch is None:
            return
        if state.order_id == pending.order_id and state.update_id == pending.update_id:
            self.pending, self.acknowledged = None, self.stitch.sequence
            return
        for error in state.errors:
            if self._rejects(error, pending):
                self.refusal = f"it rejected its order: {error.description or error.type}"
                self.close()
                return

    def resend(self, now: float, interval_s: float) -> float:
        """Repeat the message in flight if that is due, or give it up. Return when to look again."""
        if self.pending is None:
            return math.inf
        settings = self._context.settings
        interval_s = max(interval_s, settings.resend_s)
        if now - self._first_sent_at >= settings.silence_s:
            self.refusal = "it does not acknowledge its order"
            self.close()
            return now
        if now >= self.sent_at + interval_s:
            self.sent_at = now
            self._context.output.messages.append(self.pending)
        return self.sent_at + interval_s

    def _rejects(self, error: Error, order: Order) -> bool:
        """Rejections linger, so one counts only if it is new and names no other message."""
        if not is_rejection(error) or error in self._old_errors:
            return False
        references = error.references
        if "orderId" not in references:
            about_instant = "actionId" in references or references.get("topic") == "instantActions"
            return not about_instant and "cancel" not in error.type.lower()
        named_update = references.get("orderUpdateId", str(order.update_id))
        return references["orderId"] == order.order_id and named_update == str(order.update_id)
