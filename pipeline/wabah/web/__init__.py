"""The local page: thin, on the same functions as the command line."""
