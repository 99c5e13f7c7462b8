"""The Reed-Solomon code over GF(2^16) that restores lost shards and blocks."""
