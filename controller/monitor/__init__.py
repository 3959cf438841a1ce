"""The live page. `feed` is the loop's end of it; the rest runs in a process of its own."""
