"""The registry's tables.

A server refuses to start on a schema revision that it does not know, and older replicas may restart
during a rolling upgrade. So use `migrations` only for changes that must lock them out. A table that
they can ignore goes in `ADDITIONS`, which are created without a new revision.
"""

import sqlalchemy as sa

# A purged version keeps its row, which stops every release from using its version or id again. The
# row is retired and empty, and its `id` is shortened to the prefix. If the same bytes are put
# again, a release that predates purging then reports a conflict, instead of repairing the row with
# them.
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

# Listings order by name, so both databases must compare names byte by byte.
_NAME = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")

# A class's current version is its newest one that is neither retired nor listed here. We store the
# exceptions rather than the current version, so that it stays correct when a replica of an earlier
# release stores or retires a version without knowing about this table.
STAGED = sa.Table(
    "codebook_staged",
    ADDITIONS,
    sa.Column("name", _NAME, primary_key=True),
    sa.Column("version", sa.Integer, primary_key=True),
)
# The last move of each class's current version, for a rollback. Version 0 stands for none.
CLASSES = sa.Table(
    "codebook_classes",
    ADDITIONS,
    sa.Column("name", _NAME, primary_key=True),
    sa.Column("moved_from", sa.Integer, nullable=False, default=0),
    sa.Column("moved_to", sa.Integer, nullable=False, default=0),
    sa.Column("learning_paused", sa.Boolean, nullable=False, default=False),
)
HISTORY = sa.Table(
    "codebook_history",
    ADDITIONS,
    sa.Column("name", _NAME, primary_key=True),
    sa.Column("sequence", sa.BigInteger, primary_key=True),
    sa.Column("is_rejection", sa.Boolean, nullable=False),
    sa.Column("event", sa.Text, nullable=False),  # a ClassEvent as JSON
)
USAGE = sa.Table(
    "codebook_usage",
    ADDITIONS,
    sa.Column("name", _NAME, primary_key=True),
    sa.Column("hour", sa.Integer, primary_key=True, index=True),  # since 1970
    sa.Column("version", sa.Integer, primary_key=True),
    sa.Column("messages", sa.BigInteger, nullable=False),
    sa.Column("plain_bytes", sa.BigInteger, nullable=False),
    sa.Column("coded_bytes", sa.BigInteger, nullable=False),
)
