"""One order's life, through a client that openapi-python-client made from the description.

The arguments are an operator's token, and then a command that plays the provider.
"""

import os
import subprocess
import sys

from payhook_client import AuthenticatedClient
from payhook_client.api.attention import list_attention
from payhook_client.api.changes import list_changes
from payhook_client.api.orders import cancel_order, claim_resend, clear_order, get_order, register_order
from payhook_client.models import Cancellation, Clearance, Total

url = os.environ["API"].removesuffix("/v1")
shop, desk = (AuthenticatedClient(base_url=url, token=token) for token in (os.environ["TOKEN"], sys.argv[1]))
name = ("pagsmile", "default", "1001")

assert get_order.sync(*name, client=shop).error == "not_found"
order = register_order.sync(*name, client=shop, body=Total(amount="100.10", currency="BRL"))
assert (order.state, order.cleared, order.expected_amount) == (None, False, "100.10")

subprocess.run([*sys.argv[2:], "--order", "1001", "--amount", "90.00"], check=True)
page = list_changes.sync(client=shop, wait=10)
assert [(c.order_key, c.cleared, c.missing_amount) for c in page.changes] == [(order.order_key, False, "10.10")]
assert [row.reason for row in list_attention.sync(client=shop).items] == ["amount_mismatch"]

assert clear_order.sync(*name, client=shop, body=Clearance(note="Waived")).error == "forbidden"
assert clear_order.sync(*name, client=desk, body=Clearance(note="Waived")).cleared
assert list_changes.sync(client=shop, after=page.cursor, wait=10).changes[0].cleared
assert not claim_resend.sync(*name, client=shop).resend
assert cancel_order.sync(*name, client=shop, body=Cancellation(note="Out of stock")).canceled_at.tzinfo
