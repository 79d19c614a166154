"""A configured search of a single group, for tests."""

from mspd.search.run import Shard, search_together


def search(simulator, settings, *, group, shard, ledger, embedder=None):
    return search_together(simulator, [Shard(settings, group, shard, ledger)], embedder)[0]
