"""The outer code of every format: Reed-Solomon blocks of packets."""
