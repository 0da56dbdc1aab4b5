-- A process that knows only format 1 may still be running. It names the columns of `page` and `tag`
-- that it writes, so those tables may gain columns at their ends; the others may not change.

ALTER TABLE page ADD COLUMN parent INTEGER;

-- A part of a page that went by SMS. Part 0 stands for one that got no result, and may have gone.
CREATE TABLE receipt (
    page        INTEGER NOT NULL REFERENCES page ON DELETE CASCADE,
    part        INTEGER NOT NULL,
    line        TEXT NOT NULL,
    reference   INTEGER NOT NULL,
    wide        INTEGER NOT NULL,
    sent        INTEGER NOT NULL,
    number      TEXT NOT NULL,
    -- The last digits of the number, which are the same however it is spelt.
    ending      TEXT NOT NULL,
    -- The question that the part asks.
    tag         INTEGER,
    delivery    TEXT,
    -- Until when a report or a reply is waited for.
    until       INTEGER,
    PRIMARY KEY (page, part)
) STRICT, WITHOUT ROWID;

CREATE INDEX receipt_report ON receipt (ending, reference);
CREATE INDEX receipt_question ON receipt (ending, sent) WHERE tag IS NOT NULL;
CREATE INDEX receipt_tag ON receipt (tag) WHERE tag IS NOT NULL;
CREATE INDEX receipt_until ON receipt (until) WHERE until IS NOT NULL;

-- The latest PDUs that counted, so that each counts once. A part of a long text has its `whole`
-- until the others have come.
CREATE TABLE arrival (
    id      INTEGER PRIMARY KEY,
    pdu     TEXT NOT NULL UNIQUE,
    came    INTEGER NOT NULL,
    whole   TEXT
) STRICT;

CREATE INDEX arrival_whole ON arrival (whole) WHERE whole IS NOT NULL;

-- What each cellular modem last said of its network.
CREATE TABLE network (
    line            TEXT PRIMARY KEY,
    registration    TEXT NOT NULL,
    signal          INTEGER,
    at              INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

-- An escalation's row in `page` has its state, its tag, and in `due` the time of its next step.
CREATE TABLE escalation (
    page        INTEGER PRIMARY KEY REFERENCES page ON DELETE CASCADE,
    name        TEXT NOT NULL,
    key         TEXT,
    plan        TEXT NOT NULL,
    rounds      INTEGER NOT NULL,
    wait_ms     INTEGER NOT NULL,
    quiet_ms    INTEGER NOT NULL,
    position    INTEGER NOT NULL,
    -- Set by an Ack.
    quiet_until INTEGER,
    -- Its recovery has been sent, so its key is free.
    resolved    INTEGER NOT NULL
) STRICT;

CREATE INDEX escalation_key ON escalation (name, key) WHERE key IS NOT NULL;

-- The page of an escalation's step. It is `out` once its pager has passed or cannot be reached.
CREATE TABLE step (
    page        INTEGER PRIMARY KEY REFERENCES page ON DELETE CASCADE,
    escalation  INTEGER NOT NULL REFERENCES escalation ON DELETE CASCADE,
    position    INTEGER NOT NULL,
    out         INTEGER NOT NULL
) STRICT;

CREATE INDEX step_escalation ON step (escalation, position);

-- A reply that `on-reply` has yet to run for.
CREATE TABLE reply (
    id      INTEGER PRIMARY KEY AUTOINCREMENT,
    page    INTEGER NOT NULL REFERENCES page ON DELETE CASCADE,
    name    TEXT NOT NULL,
    text    TEXT NOT NULL
) STRICT;

CREATE INDEX reply_page ON reply (page);

-- The pages to each pager that has `duplicates` or a `limit`, in the order in which they joined the queue.
CREATE TABLE storm (
    id      INTEGER PRIMARY KEY,
    page    INTEGER NOT NULL UNIQUE REFERENCES page ON DELETE CASCADE,
    carrier TEXT NOT NULL,
    address TEXT NOT NULL,
    -- When it was counted against the limit, and when its carrier took it.
    counted INTEGER,
    went    INTEGER,
    -- While it and others with its text are on their way: the first of them.
    twin    INTEGER,
    -- While it is limited: the page that goes as its digest, or 0 until there is one.
    digest  INTEGER,
    fits    INTEGER NOT NULL DEFAULT 0
) STRICT;

CREATE INDEX storm_last ON storm (carrier, address);
CREATE INDEX storm_counted ON storm (carrier, address, counted) WHERE counted IS NOT NULL;
CREATE INDEX storm_twin ON storm (twin) WHERE twin IS NOT NULL;
CREATE INDEX storm_digest ON storm (digest, carrier, address) WHERE digest IS NOT NULL;

-- One row: what the queue remembers of the time.
CREATE TABLE clock (
    seen            INTEGER NOT NULL,
    since_boot_ms   INTEGER NOT NULL,
    doubted_since   INTEGER,
    leapt           INTEGER NOT NULL
) STRICT;
INSERT INTO clock VALUES (0, 0, NULL, 0);
