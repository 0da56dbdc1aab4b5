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
