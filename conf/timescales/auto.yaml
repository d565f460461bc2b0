# A geometric grid from the data's resolution to its span.
default: auto
