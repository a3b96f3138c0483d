"""The logbook's file format, and the steps that bring an older file up to it."""

APPLICATION_ID = 0x464B4C42  # "FKLB"

# Step n takes a file from format n to n + 1. A released step never changes; add another.
STEPS = (
    """
    CREATE TABLE records (
        seq INTEGER PRIMARY KEY,  -- order of arrival here; it means nothing to any other logbook
        id BLOB NOT NULL UNIQUE,
        kind TEXT NOT NULL,
        catalog TEXT,
        unit TEXT,
        root BLOB,
        body TEXT NOT NULL
    ) STRICT;
    CREATE INDEX records_by_kind ON records (kind, catalog, unit);
    CREATE INDEX records_by_root ON records (root) WHERE root IS NOT NULL;
    CREATE TRIGGER records_never_change BEFORE UPDATE ON records
        BEGIN SELECT RAISE(ABORT, 'records are immutable'); END;
    CREATE TRIGGER records_never_go BEFORE DELETE ON records
        BEGIN SELECT RAISE(ABORT, 'records are immutable'); END;
    CREATE TABLE views (name TEXT PRIMARY KEY, version INTEGER NOT NULL, seq INTEGER NOT NULL)
        STRICT;
    """,
)

FORMAT = len(STEPS)
