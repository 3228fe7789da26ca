import asyncio
import threading

import pytest

from bitrill_server._errors import RegistryDown
from bitrill_server._registry.queries import Queries


async def test_a_late_failure_of_an_old_query_does_not_mean_an_outage():
    queries, failed_over = Queries(), threading.Event()

    def to_the_lost_host():
        failed_over.wait()
        raise RegistryDown("lost")

    old = asyncio.create_task(queries.read(to_the_lost_host))
    await asyncio.sleep(0.001)
    await queries.read(int)
    failed_over.set()
    with pytest.raises(RegistryDown):
        await old
    assert queries.is_up
    with pytest.raises(RegistryDown):
        await queries.read(to_the_lost_host)
    assert not queries.is_up
