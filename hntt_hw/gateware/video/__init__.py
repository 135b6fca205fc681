"""These cores mark and verify video that arrives as a stream, line by line.

Pixels travel in "beats", which are single transfers on the stream. A "word" is the fewest pixels of a line
that make up both whole beats and whole blocks. A "strip" is four lines, which is one row of blocks, and a
"column" is one word from each line of a strip.
"""
