"""Short messages that survive dropped, added and replaced bytes, one by one."""
