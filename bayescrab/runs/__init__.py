"""A fit: made, saved, loaded and migrated."""
