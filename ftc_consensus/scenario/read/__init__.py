"""From a file's bytes to a document that fits the schema."""
