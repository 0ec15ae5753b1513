-- The index. All of it follows from the topics. Any change here raises VERSION in mod.rs.
-- Times are milliseconds since 1970, and numbers are the exact text that messages have.

CREATE TABLE origin (topics TEXT NOT NULL);

-- How far each partition of each topic has been read.
CREATE TABLE cursors (
    stream INTEGER, partition INTEGER,
    last INTEGER NOT NULL, digest INTEGER NOT NULL,
    PRIMARY KEY (stream, partition)
) WITHOUT ROWID;

CREATE TABLE journals (
    partition INTEGER PRIMARY KEY,
    next_segment INTEGER NOT NULL, unbroken_from INTEGER NOT NULL, next_order INTEGER NOT NULL
);

-- Each partition's checkpoint, rules and schemes, as the state topic has them.
CREATE TABLE state_records (
    partition INTEGER, key BLOB, value BLOB NOT NULL,
    PRIMARY KEY (partition, key)
);

CREATE TABLE orders (
    -- The time of its opening, then 20 bits that count. So ids sort by time.
    id INTEGER PRIMARY KEY,
    order_id TEXT NOT NULL, trade_date TEXT NOT NULL, source TEXT NOT NULL,
    -- The trade date, or else the UTC date of its opening.
    day TEXT NOT NULL,
    partition INTEGER NOT NULL,
    -- Its number in the book, and the segment of its opening or last snapshot. NULL once it has left the book.
    number INTEGER, segment INTEGER,
    state INTEGER NOT NULL, since INTEGER NOT NULL, last_event INTEGER NOT NULL,
    symbol TEXT NOT NULL COLLATE NOCASE, side TEXT NOT NULL,
    filled TEXT NOT NULL, completed TEXT, revision INTEGER NOT NULL,
    waits_for TEXT, mended_by TEXT, reason TEXT
);
CREATE UNIQUE INDEX orders_in_book ON orders (partition, number) WHERE number IS NOT NULL;
CREATE INDEX orders_by_segment ON orders (partition, segment) WHERE number IS NOT NULL;
-- Each of these has all that its searches filter by, so that none reads the table.
CREATE INDEX orders_by_time ON orders (id, day, state, symbol, order_id);
CREATE INDEX orders_by_id ON orders (order_id, day, state, symbol);
CREATE INDEX orders_by_symbol ON orders (symbol, day, state, id, order_id);
CREATE INDEX orders_by_state ON orders (state, day);

CREATE TABLE totals (
    day TEXT, state INTEGER, orders INTEGER NOT NULL,
    -- None of those orders has a row outside these.
    first_row INTEGER NOT NULL, last_row INTEGER NOT NULL,
    PRIMARY KEY (day, state)
) WITHOUT ROWID;
-- The first two have no upsert and call no function. With either, SQLite would copy each page that
-- a new order changes, to be able to undo that statement alone.
CREATE TRIGGER order_added AFTER INSERT ON orders BEGIN
    UPDATE totals SET orders = orders + 1,
        first_row = CASE WHEN new.id < first_row THEN new.id ELSE first_row END,
        last_row = CASE WHEN new.id > last_row THEN new.id ELSE last_row END
        WHERE day = new.day AND state = new.state;
END;
CREATE TRIGGER first_order_added BEFORE INSERT ON orders
WHEN NOT EXISTS (SELECT 1 FROM totals WHERE day = new.day AND state = new.state) BEGIN
    INSERT INTO totals VALUES (new.day, new.state, 0, new.id, new.id);
END;
CREATE TRIGGER order_changed AFTER UPDATE OF state ON orders WHEN old.state != new.state BEGIN
    UPDATE totals SET orders = orders - 1 WHERE day = old.day AND state = old.state;
    INSERT INTO totals VALUES (new.day, new.state, 1, new.id, new.id) ON CONFLICT DO UPDATE
        SET orders = orders + 1, first_row = min(first_row, new.id), last_row = max(last_row, new.id);
END;
CREATE TRIGGER order_removed AFTER DELETE ON orders BEGIN
    UPDATE totals SET orders = orders - 1 WHERE day = old.day AND state = old.state;
    DELETE FROM entries WHERE order_row = old.id;
    DELETE FROM revisions WHERE order_row = old.id;
END;

-- An order's journal entries, in the order of the rowid.
CREATE TABLE entries (order_row INTEGER NOT NULL, bytes BLOB NOT NULL);
CREATE INDEX entries_by_order ON entries (order_row);

-- Every account that an order's instructions or allocations have named.
CREATE TABLE accounts (
    account TEXT, order_row INTEGER,
    PRIMARY KEY (account, order_row)
) WITHOUT ROWID;

CREATE TABLE aliases (
    alias TEXT, order_row INTEGER,
    PRIMARY KEY (alias, order_row)
) WITHOUT ROWID;

-- The records of the allocations topic.
CREATE TABLE revisions (
    order_row INTEGER NOT NULL, revision INTEGER NOT NULL, part INTEGER NOT NULL,
    time INTEGER NOT NULL, quantity TEXT NOT NULL, average_price TEXT NOT NULL,
    message BLOB NOT NULL,
    UNIQUE (order_row, revision, part)
);

CREATE TABLE exceptions (
    order_id TEXT NOT NULL, trade_date TEXT NOT NULL, source TEXT NOT NULL,
    exception_id TEXT NOT NULL, time INTEGER NOT NULL, reason TEXT NOT NULL, detail TEXT NOT NULL,
    UNIQUE (order_id, exception_id)
);

CREATE TABLE dead_letters (
    id INTEGER PRIMARY KEY,
    -- Where `ealp redrive` counts it, and its offset in the dead-letter topic.
    class TEXT NOT NULL, offset INTEGER NOT NULL,
    time INTEGER NOT NULL, reason TEXT NOT NULL, detail TEXT NOT NULL,
    origin TEXT NOT NULL, excerpt TEXT NOT NULL,
    -- The last two are NULL where only the record's key names the order.
    order_id TEXT, trade_date TEXT, source TEXT,
    UNIQUE (origin, excerpt)
);
CREATE INDEX dead_letters_by_order ON dead_letters (order_id);
CREATE INDEX dead_letters_by_time ON dead_letters (time, class, offset);

-- How far `ealp redrive` has got with each class.
CREATE TABLE redriven (class TEXT PRIMARY KEY, offset INTEGER NOT NULL, time INTEGER NOT NULL);

CREATE VIEW letters AS
    SELECT d.*, coalesce(d.offset <= r.offset AND d.time <= r.time, 0) AS is_returned
    FROM dead_letters d LEFT JOIN redriven r USING (class);

-- What the index is known to lack for good.
CREATE TABLE omissions (time INTEGER NOT NULL, what TEXT NOT NULL UNIQUE);
