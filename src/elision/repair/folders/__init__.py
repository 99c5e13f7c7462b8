"""A folder as one stream of bytes, which is then sketched and repaired as a file is."""
