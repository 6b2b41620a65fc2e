CREATE TABLE links (
    id integer PRIMARY KEY,
    from_node text NOT NULL,
    to_node text NOT NULL,
    minutes numeric(6, 2) NOT NULL,
    network text NOT NULL DEFAULT 'roads'
);
CREATE TABLE incidents (
    id text PRIMARY KEY,
    op text NOT NULL DEFAULT 'incident',
    edges jsonb NOT NULL,
    factor double precision,
    start timestamptz,
    "end" timestamptz,
    network text NOT NULL DEFAULT 'roads'
);
ALTER TABLE links REPLICA IDENTITY FULL;
ALTER TABLE incidents REPLICA IDENTITY FULL;
