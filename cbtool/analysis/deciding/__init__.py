"""Search and verify until they agree, and put a proof or a conflict into words."""
