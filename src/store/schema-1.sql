-- Times are milliseconds since 1970, UTC. The types in src/page say what each column means.

-- One recipient of one SEND: first what was asked for, then how far it has got.
CREATE TABLE page (
    id              INTEGER PRIMARY KEY AUTOINCREMENT,
    created         INTEGER NOT NULL,
    pager           TEXT NOT NULL,
    pager_type      TEXT NOT NULL,
    own_carrier     TEXT NOT NULL,
    own_address     TEXT NOT NULL,
    fallback_id     TEXT,
    subject         TEXT,
    caller          TEXT,
    level           INTEGER NOT NULL,
    alert           TEXT,
    hold            INTEGER,
    coverage        TEXT,
    pin             TEXT,
    peer            TEXT NOT NULL,
    login           TEXT,
    via             TEXT NOT NULL,

    state           TEXT NOT NULL,
    detail          TEXT NOT NULL,
    changed         INTEGER NOT NULL,
    carrier         TEXT NOT NULL,
    address         TEXT NOT NULL,
    due             INTEGER,
    deadline        INTEGER,
    expires         INTEGER,
    fallback_at     INTEGER,
    attempts        INTEGER NOT NULL,
    route_attempts  INTEGER NOT NULL,
    strikes         INTEGER NOT NULL,
    parts_sent      INTEGER NOT NULL,
    parts_left      TEXT NOT NULL,
    truncated       INTEGER NOT NULL,
    unanswered      INTEGER NOT NULL,
    doubtful        INTEGER NOT NULL,
    alarm           INTEGER NOT NULL,

    -- Last, so that a long one is not in the way of the rest.
    text            TEXT NOT NULL
) STRICT;

-- Each index is partial: the queue's cost does not grow with the history.
CREATE INDEX page_next ON page (carrier, level, deadline IS NULL) WHERE state = 'queued';
CREATE INDEX page_lane ON page (carrier, address, level, state) WHERE expires IS NOT NULL;
CREATE INDEX page_sending ON page (id) WHERE state = 'sending';
CREATE INDEX page_awaited ON page (deadline) WHERE deadline IS NOT NULL AND expires IS NOT NULL;
CREATE INDEX page_due ON page (state, due) WHERE due IS NOT NULL;
CREATE INDEX page_expires ON page (expires) WHERE expires IS NOT NULL;
CREATE INDEX page_fallback ON page (fallback_at) WHERE fallback_at IS NOT NULL;
CREATE INDEX page_alarm ON page (id) WHERE alarm;
CREATE INDEX page_final ON page (changed) WHERE expires IS NULL;

-- What happened to a page after it was received.
CREATE TABLE event (
    page    INTEGER NOT NULL REFERENCES page ON DELETE CASCADE,
    number  INTEGER NOT NULL,
    at      INTEGER NOT NULL,
    kind    TEXT NOT NULL,
    carrier TEXT NOT NULL,
    detail  TEXT NOT NULL,
    PRIMARY KEY (page, number)
) STRICT, WITHOUT ROWID;

-- What is known of a carrier, so that backoff and timings outlive a process.
CREATE TABLE carrier (
    name        TEXT PRIMARY KEY,
    streak      INTEGER NOT NULL,
    failed_at   INTEGER NOT NULL,
    retry_at    INTEGER NOT NULL,
    trouble     TEXT,
    reached_at  INTEGER,
    dial_us     INTEGER NOT NULL,
    byte_us     INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

-- Pages from each address in each second of the last minute.
CREATE TABLE recent (
    peer    TEXT NOT NULL,
    second  INTEGER NOT NULL,
    pages   INTEGER NOT NULL,
    PRIMARY KEY (peer, second)
) STRICT, WITHOUT ROWID;

-- One row. `stored` counts the stored pages that are not final, since count(*) would read them all.
CREATE TABLE gateway (
    id      TEXT NOT NULL,
    stored  INTEGER NOT NULL
) STRICT;
INSERT INTO gateway (id, stored) VALUES (hex(randomblob(6)), 0);

CREATE TRIGGER page_stored AFTER INSERT ON page
WHEN new.deadline IS NULL AND new.expires IS NOT NULL
BEGIN
    UPDATE gateway SET stored = stored + 1;
END;

CREATE TRIGGER page_moved AFTER UPDATE ON page
WHEN (new.deadline IS NULL AND new.expires IS NOT NULL)
    != (old.deadline IS NULL AND old.expires IS NOT NULL)
BEGIN
    UPDATE gateway SET stored = stored + iif(new.expires IS NULL, -1, 1);
END;

-- A two-way page's question and its present status. Each change is an event of the page.
CREATE TABLE tag (
    tag             INTEGER PRIMARY KEY,
    code            TEXT NOT NULL,
    page            INTEGER NOT NULL UNIQUE REFERENCES page ON DELETE CASCADE,
    ack_read        INTEGER NOT NULL,
    reply_type      TEXT NOT NULL,
    choices         TEXT NOT NULL,
    no_queue        INTEGER NOT NULL,
    expiry_s        INTEGER,

    status          TEXT NOT NULL DEFAULT 'queued',
    reply           TEXT NOT NULL DEFAULT '',
    sequence        INTEGER NOT NULL DEFAULT 1,
    changed         INTEGER NOT NULL,
    ended           INTEGER NOT NULL DEFAULT 0,
    expires         INTEGER,
    upstream_tag    TEXT,
    upstream_code   TEXT,
    poll_at         INTEGER,
    polls           INTEGER NOT NULL DEFAULT 0
) STRICT;

CREATE INDEX tag_expires ON tag (expires) WHERE expires IS NOT NULL;
CREATE INDEX tag_poll ON tag (poll_at) WHERE poll_at IS NOT NULL;

-- A unit without a row is online.
CREATE TABLE unit (
    name    TEXT PRIMARY KEY,
    offline INTEGER NOT NULL,
    locus   TEXT
) STRICT, WITHOUT ROWID;
