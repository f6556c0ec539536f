"""What is settled before a job starts: its input's origins, its identity, tasks and chunks."""
