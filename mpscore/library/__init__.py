"""Each step of a study as a function of objects. The commands only read, call one of these, and write."""
