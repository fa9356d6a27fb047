"""Files about nodes: lists of ids, their names, their groups, and known communities."""
