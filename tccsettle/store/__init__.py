"""Where versions are kept: their files and manifests, the journal, and the cache."""
