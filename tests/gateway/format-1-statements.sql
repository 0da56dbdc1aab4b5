-- What a process of format 1 asks of the database, and may go on asking after another has migrated
-- it. The first have been given values, and are run.
INSERT INTO page (created, pager, pager_type, own_carrier, own_address, fallback_id, subject,
    caller, level, alert, hold, coverage, pin, peer, login, via, text, state, detail, changed,
    carrier, address, due, deadline, expires, fallback_at, attempts, route_attempts, strikes,
    parts_sent, parts_left, truncated, unanswered, doubtful, alarm) VALUES (1, '7', 'alpha',
    'metro', '7', NULL, NULL, NULL, 2, NULL, NULL, NULL, NULL, '::1', NULL, '', 'late', 'queued',
    '', 1, 'metro', '7', NULL, NULL, 9, NULL, 0, 0, 0, 0, '', 0, 0, 0, 0);
UPDATE page SET (state, detail, changed, carrier, address, due, deadline, expires, fallback_at,
    attempts, route_attempts, strikes, parts_sent, parts_left, truncated, unanswered, doubtful,
    alarm) = ('sent', 'taken', 2, 'metro', '3', NULL, NULL, NULL, NULL, 1, 1, 0, 1, '', 0, 0, 0, 0)
    WHERE id = 5;
INSERT OR IGNORE INTO tag (tag, code, page, ack_read, reply_type, choices, no_queue, expiry_s,
    changed) VALUES (123456,'1',6,0,'TEXT','',0,NULL,1);
UPDATE tag SET (status, reply, sequence, changed, ended, expires, upstream_tag, upstream_code,
    poll_at, polls) = ('read','',3,2,0,NULL,NULL,NULL,NULL,0) WHERE tag = 509096;
REPLACE INTO unit VALUES ('amy',1,NULL);
INSERT INTO event VALUES (6, (SELECT coalesce(max(number), 0) + 1 FROM event WHERE page = 6), 2,
    'attempt-failed', 'metro', 'BUSY');
REPLACE INTO carrier VALUES ('metro',2,3,4,'BUSY',1,5,6);
INSERT INTO recent VALUES ('::1', 1, 1) ON CONFLICT DO UPDATE SET pages = pages + 1;
DELETE FROM page WHERE id IN (SELECT id FROM page INDEXED BY page_final WHERE expires IS NULL AND
    changed <= 2 AND NOT alarm LIMIT +10);
SELECT * FROM page INDEXED BY page_sending WHERE state = 'sending';
SELECT EXISTS (SELECT 1 FROM page INDEXED BY page_expires WHERE expires IS NOT NULL) OR EXISTS
    (SELECT 1 FROM page INDEXED BY page_alarm WHERE alarm) OR EXISTS (SELECT 1 FROM tag INDEXED BY
    tag_poll WHERE poll_at IS NOT NULL);
SELECT * FROM page INDEXED BY page_alarm WHERE alarm LIMIT 1;
UPDATE page INDEXED BY page_alarm SET alarm = 0 WHERE alarm;
SELECT id FROM gateway;
SELECT coalesce(max(id), 0) FROM page;
SELECT stored FROM gateway;
SELECT min(changed) FROM page INDEXED BY page_final WHERE expires IS NULL AND NOT alarm;
SELECT carrier, state, count(*) FROM page INDEXED BY page_lane WHERE expires IS NOT NULL GROUP BY
    carrier, state;

-- These need only compile.
SELECT * FROM page WHERE id = ?;
SELECT id, address, level, octet_length(text) FROM page INDEXED BY page_next WHERE state = 'queued'
    AND carrier = ?1 AND coalesce(deadline, expires) > ?2 ORDER BY level, deadline IS NULL, id LIMIT
    +?3;
SELECT * FROM page INDEXED BY page_awaited WHERE deadline IS NOT NULL AND expires IS NOT NULL AND
    state = 'queued' AND carrier = ?;
SELECT * FROM page INDEXED BY page_next WHERE state = 'queued' AND carrier = ? AND deadline IS NULL
    ORDER BY level, deadline IS NULL, id LIMIT +?;
SELECT * FROM page INDEXED BY page_lane WHERE expires IS NOT NULL AND carrier = ?1 AND address = ?2
    AND level = ?3 AND state = +?4 AND coalesce(deadline, expires) > ?5 ORDER BY id LIMIT +?6;
SELECT * FROM page INDEXED BY page_lane WHERE expires IS NOT NULL AND carrier = ? AND address = ?
    AND level = ? AND state IN ('queued', 'deferred', 'sending') AND own_carrier = ? AND own_address
    = ? AND id < ? LIMIT +?;
UPDATE page INDEXED BY page_lane SET due = ?4 WHERE expires IS NOT NULL AND carrier = ?1 AND address
    = ?2 AND level = ?3 AND state = 'deferred' AND due != ?4;
SELECT * FROM page INDEXED BY page_due WHERE state = 'held' AND due <= ? ORDER BY due, id LIMIT +?;
SELECT * FROM page INDEXED BY page_due WHERE state = 'deferred' AND due <= ? ORDER BY due, id LIMIT
    +?;
SELECT * FROM page INDEXED BY page_expires WHERE expires <= ? AND state != 'sending' ORDER BY
    expires LIMIT +?;
SELECT * FROM page INDEXED BY page_fallback WHERE fallback_at <= ? AND state IN ('queued',
    'deferred') ORDER BY fallback_at LIMIT +?;
SELECT min(at) FROM ( SELECT min(due) AS at FROM page WHERE state = 'held' AND due > ?1 UNION ALL
    SELECT min(due) FROM page WHERE state = 'deferred' AND due > ?1 UNION ALL SELECT min(expires)
    FROM page WHERE expires > ?1 UNION ALL SELECT min(fallback_at) FROM page WHERE fallback_at > ?1
    UNION ALL SELECT min(expires) FROM tag WHERE expires > ?1 UNION ALL SELECT min(poll_at) FROM tag
    WHERE poll_at > ?1);
UPDATE page SET alarm = 0 WHERE id = ?;
UPDATE page INDEXED BY page_expires SET due = iif(state = 'held', due, due + ?1), deadline =
    deadline + ?1, expires = expires + ?1, fallback_at = fallback_at + ?1 WHERE expires IS NOT NULL
    AND id <= ?2 AND (state != 'held' OR expires <= ?3) AND (deadline IS NOT NULL OR due IS NOT NULL
    OR changed NOT BETWEEN ?4 AND ?3);
UPDATE tag SET expires = expires + ?1, poll_at = poll_at + ?1 WHERE (expires IS NOT NULL OR poll_at
    IS NOT NULL) AND page <= ?2;
UPDATE carrier SET failed_at = failed_at + ?1, retry_at = retry_at + ?1;
UPDATE page INDEXED BY page_awaited SET deadline = ?2, expires = ?2 + expires - deadline WHERE
    deadline > ?2 AND expires IS NOT NULL AND changed > ?1;
UPDATE page INDEXED BY page_due SET due = ?1 WHERE state = 'deferred' AND due > ?1 AND changed > ?1;
SELECT * FROM tag WHERE tag = ?;
SELECT * FROM tag WHERE page = ?;
SELECT * FROM tag INDEXED BY tag_expires WHERE expires <= ? LIMIT +?;
UPDATE tag INDEXED BY tag_poll SET poll_at = ?1 WHERE poll_at > ?1 + 3600000;
SELECT * FROM tag INDEXED BY tag_poll WHERE poll_at <= ? ORDER BY poll_at LIMIT +?;
SELECT offline, locus FROM unit WHERE name = ?;
SELECT * FROM page INDEXED BY page_expires WHERE expires IS NOT NULL AND state IN ('queued',
    'deferred', 'offline') AND pager = ? COLLATE NOCASE AND EXISTS (SELECT 1 FROM tag WHERE page =
    id);
SELECT EXISTS (SELECT 1 FROM event WHERE page = ? AND kind = ? AND carrier = ? AND at >= ?);
SELECT * FROM carrier WHERE name = ?;
UPDATE carrier SET streak = 0, retry_at = min(retry_at, failed_at + ?2) WHERE name = ?1 AND streak >
    0;
SELECT coalesce(sum(pages), 0) FROM recent WHERE peer = ?1 AND second BETWEEN ?2 - 59 AND ?2;
DELETE FROM recent WHERE second NOT BETWEEN ?1 - 59 AND ?1;
SELECT at, kind, carrier, detail FROM event WHERE page = ? ORDER BY number;
SELECT EXISTS (SELECT 1 FROM page INDEXED BY page_expires WHERE expires IS NOT NULL AND state !=
    'offline' AND coalesce(due, changed) < ?);
