"""The engine for any equation, on whole transforms: the one to read, and the reference for the other."""
