"""The registry's tables.

A server will not start on a schema revision that it does not know, and during a rolling upgrade
older replicas restart. So `migrations` is for changes that must lock them out, and a table that
they can ignore is in `ADDITIONS`, which are created without a revision.
"""

import sqlalchemy as sa

# A purged version keeps its row, which stops every release from using its version or id again.
# The row is retired and empty, and its `id` is cut down to the prefix: releases that know nothing
# of purging then take the same bytes for a conflict, where they would mend the row with them.
CODEBOOKS = sa.table(
    "codebooks",
    sa.column("id", sa.Text),
    sa.column("id_prefix", sa.Text),
    sa.column("name", sa.Text),
    sa.column("version", sa.Integer),
    sa.column("size", sa.Integer),
    sa.column("sample_size", sa.Integer),
    sa.column("retired", sa.Boolean),
    sa.column("created", sa.BigInteger),
    sa.column("content", sa.LargeBinary),
)

ADDITIONS = sa.MetaData()
PURGES = sa.Table(
    "codebook_purges",
    ADDITIONS,
    sa.Column("id_prefix", sa.Text, primary_key=True),
    sa.Column("id", sa.Text, nullable=False),
    sa.Column("purged", sa.BigInteger, nullable=False),
)
