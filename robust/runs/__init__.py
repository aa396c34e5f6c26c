"""The pipeline, its workers and the result store."""
