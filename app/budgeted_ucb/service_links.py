"""Variables that look like our settings, but are set by the platform.

For a Service named `budgeted-ucb`, Kubernetes gives every pod BUDGETED_UCB_PORT=tcp://ADDRESS:PORT,
as Docker does for a link. That says where others find the service, not where it should listen.
"""

import re

_LINK = re.compile(r"(tcp|udp|sctp)://\S+:\d+")


def is_service_link(value: object) -> bool:
    return isinstance(value, str) and _LINK.fullmatch(value) is not None
