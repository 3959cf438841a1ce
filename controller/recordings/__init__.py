"""Reading and writing recordings. Every reader gives a Stream of blocks."""
