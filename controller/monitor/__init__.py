"""The live page. `feed` and `layout` are the loop's end of it; the rest is another process."""
