-- A dump of a database that the binary wrote in format 1. Never edited.
PRAGMA journal_mode = WAL;
PRAGMA application_id = 1397641296;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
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
INSERT INTO "carrier" VALUES('metro',1,1797765667694,1797765667744,'BUSY on dialling',1797765667633,4426,90);
CREATE TABLE event (
    page    INTEGER NOT NULL REFERENCES page ON DELETE CASCADE,
    number  INTEGER NOT NULL,
    at      INTEGER NOT NULL,
    kind    TEXT NOT NULL,
    carrier TEXT NOT NULL,
    detail  TEXT NOT NULL,
    PRIMARY KEY (page, number)
) STRICT, WITHOUT ROWID;
INSERT INTO "event" VALUES(1,1,1797765667610,'sent','metro','211 Page accepted');
INSERT INTO "event" VALUES(2,1,1797765667614,'refused','metro','511 No such subscriber');
INSERT INTO "event" VALUES(3,1,1797765667633,'sent','metro','211 Page accepted');
INSERT INTO "event" VALUES(3,2,1797765667633,'status','metro','861 Delivered, awaiting reply');
INSERT INTO "event" VALUES(5,1,1797765667694,'attempt-failed','metro','BUSY on dialling');
CREATE TABLE gateway (
    id      TEXT NOT NULL,
    stored  INTEGER NOT NULL
) STRICT;
INSERT INTO "gateway" VALUES('F24F5E2706E6',2);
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
INSERT INTO "page" VALUES(1,1797765667589,'1','alpha','metro','1',NULL,NULL,NULL,1,NULL,NULL,NULL,NULL,'127.0.0.1',NULL,'','sent','211 Page accepted',1797765667610,'metro','1',NULL,1797765777589,NULL,NULL,0,0,0,1,'',0,0,0,0,'over and done');
INSERT INTO "page" VALUES(2,1797765667589,'5550000','alpha','metro','5550000',NULL,NULL,NULL,1,NULL,NULL,NULL,NULL,'127.0.0.1',NULL,'','refused','511 No such subscriber',1797765667614,'metro','5550000',NULL,1797765777589,NULL,NULL,0,0,0,0,'',0,0,0,0,'over and done');
INSERT INTO "page" VALUES(3,1797765667620,'shirley','alpha','metro','5557777',NULL,NULL,NULL,1,NULL,NULL,NULL,NULL,'127.0.0.1',NULL,'','sent','211 Page accepted',1797765667633,'metro','5557777',NULL,1797765777620,NULL,NULL,0,0,0,1,'',0,0,0,0,'asked');
INSERT INTO "page" VALUES(4,1797765667648,'2','alpha','metro','2',NULL,NULL,NULL,1,NULL,1797852067000,NULL,NULL,'127.0.0.1',NULL,'','held','',1797765667648,'metro','2',1797852067000,NULL,1797938467000,NULL,0,0,0,0,'',0,0,0,0,'held');
INSERT INTO "page" VALUES(5,1797765667677,'3','alpha','metro','3',NULL,'db1',NULL,2,NULL,NULL,NULL,NULL,'127.0.0.1',NULL,'','queued','BUSY on dialling',1797765667694,'metro','3',NULL,NULL,1797852067677,NULL,1,1,0,0,'',0,0,0,0,'stored');
CREATE TABLE recent (
    peer    TEXT NOT NULL,
    second  INTEGER NOT NULL,
    pages   INTEGER NOT NULL,
    PRIMARY KEY (peer, second)
) STRICT, WITHOUT ROWID;
INSERT INTO "recent" VALUES('127.0.0.1',1797765667,5);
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
INSERT INTO "tag" VALUES(509096,'780760085',3,0,'MULTICHOICE','01 Coming' || char(31) || '02 Busy',0,NULL,'delivered','',2,1797765667633,0,NULL,NULL,NULL,NULL,0);
CREATE TABLE unit (
    name    TEXT PRIMARY KEY,
    offline INTEGER NOT NULL,
    locus   TEXT
) STRICT, WITHOUT ROWID;
INSERT INTO "unit" VALUES('shirley',1,NULL);
CREATE INDEX page_next ON page (carrier, level, deadline IS NULL) WHERE state = 'queued';
CREATE INDEX page_lane ON page (carrier, address, level, state) WHERE expires IS NOT NULL;
CREATE INDEX page_sending ON page (id) WHERE state = 'sending';
CREATE INDEX page_awaited ON page (deadline) WHERE deadline IS NOT NULL AND expires IS NOT NULL;
CREATE INDEX page_due ON page (state, due) WHERE due IS NOT NULL;
CREATE INDEX page_expires ON page (expires) WHERE expires IS NOT NULL;
CREATE INDEX page_fallback ON page (fallback_at) WHERE fallback_at IS NOT NULL;
CREATE INDEX page_alarm ON page (id) WHERE alarm;
CREATE INDEX page_final ON page (changed) WHERE expires IS NULL;
CREATE INDEX tag_expires ON tag (expires) WHERE expires IS NOT NULL;
CREATE INDEX tag_poll ON tag (poll_at) WHERE poll_at IS NOT NULL;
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
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('page',5);
COMMIT;

-- Moves its times up to the present, so that nothing has expired.
CREATE TEMP TABLE age AS SELECT unixepoch() * 1000 - max(changed) AS ms FROM page;
UPDATE page SET
    created = created + ms,
    hold = hold + ms,
    changed = changed + ms,
    due = due + ms,
    deadline = deadline + ms,
    expires = expires + ms,
    fallback_at = fallback_at + ms
FROM age;
UPDATE event SET
    at = at + ms
FROM age;
UPDATE carrier SET
    failed_at = failed_at + ms,
    retry_at = retry_at + ms,
    reached_at = reached_at + ms
FROM age;
UPDATE tag SET
    changed = changed + ms,
    expires = expires + ms,
    poll_at = poll_at + ms
FROM age;
