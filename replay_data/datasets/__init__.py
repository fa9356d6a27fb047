"""The named timelines: where they are published, and what each needs repaired."""
