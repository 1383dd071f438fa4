"""Cases: the schema of their tables, reading and checking them, and making snapshots."""
